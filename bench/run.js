// npm run bench -- [node] [deno] [bun] [scenario ...] [--rounds 7]
import { execFileSync } from "node:child_process";
import { cpus } from "node:os";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { readCommandLine } from "./command-line.js";
import { scenarios } from "./scenarios/mod.js";

const commands = {
  node: [process.execPath, "--expose-gc"],
  deno: ["deno", "run", "--allow-all", "--v8-flags=--expose-gc"],
  bun: ["bun", "run"],
};
const names = [...Object.keys(scenarios), "memory"];

const { rounds, chosen } = readCommandLine([...Object.keys(commands), ...names], 7);

function run(runtime, file, ...args) {
  const [command, ...flags] = commands[runtime];
  const path = fileURLToPath(new URL(file, import.meta.url));
  return JSON.parse(
    execFileSync(command, [...flags, path, ...args], { timeout: 120_000, killSignal: "SIGKILL" }),
  );
}

const sorted = (numbers) => numbers.toSorted((first, second) => first - second);
const median = (numbers) => sorted(numbers)[numbers.length >> 1];
const verdict = (isMet) => isMet ? "met" : "MISSED";

function describe({ subject, peer, timesAsFast, timesTheCost, notOn }, times, runtime) {
  const ratioOf = (own, other) => timesTheCost ? own / other : other / own;
  // Each round gives a ratio of its own, between two processes that ran close together.
  const typical = median(times[subject].map((own, round) => ratioOf(own, times[peer][round])));
  // Noise only ever adds time, so each side's fastest round is the steadier figure.
  const fastest = ratioOf(Math.min(...times[subject]), Math.min(...times[peer]));
  const figures = `median ${typical.toFixed(2)}, fastest ${fastest.toFixed(2)}`;
  const line = `${subject}: ${figures} times ${
    timesTheCost ? "the cost of" : "as fast as"
  } ${peer}`;
  if (!(timesAsFast ?? timesTheCost) || notOn === runtime) return line;
  const isMet = (ratio) => timesTheCost ? ratio <= timesTheCost : ratio >= timesAsFast;
  const target = timesTheCost ? `at most ${timesTheCost}` : `at least ${timesAsFast}`;
  return `${line}; ${target}: ${verdict(isMet(typical))}, ${verdict(isMet(fastest))}`;
}

function compare(runtime, name) {
  const { title, subjects, comparisons } = scenarios[name];
  const order = Object.keys(subjects);
  const times = Object.fromEntries(order.map((subject) => [subject, []]));
  for (let round = 0; round < rounds; round++) {
    for (const subject of order) times[subject].push(run(runtime, "measure.js", name, subject));
    order.reverse();
  }
  const medians = Object.entries(times).map(([subject, each]) =>
    `${subject} ${median(each).toFixed(0)} (${Math.min(...each).toFixed(0)})`
  );
  console.log(`\n${title} [${name}]\n  ns: ${medians.join(", ")}`);
  for (const comparison of comparisons) console.log("  " + describe(comparison, times, runtime));
}

function weigh(runtime) {
  const { instance, calls, registrations } = run(runtime, "memory.js");
  // Flat: less than the engine's own compiled code and caches can explain.
  const growth = (bytes) =>
    `${(bytes / 1000).toFixed(0)} kB; under 500: ${verdict(bytes < 500_000)}`;
  console.log(`\nHeap [memory]
  kept per advised 20-method instance: ${instance.toFixed(0)} bytes; under 1,000: ${
    verdict(instance < 1000)
  }
  growth over 10 million calls: ${growth(calls)}
  growth over 100,000 registrations added and undone: ${growth(registrations)}`);
}

console.log(
  `${cpus().length} x ${cpus()[0].model}. CPU time, median of ${rounds} rounds (and the fastest).`,
);
for (const runtime of chosen(Object.keys(commands))) {
  const version = execFileSync(commands[runtime][0], ["--version"], { encoding: "utf8" });
  console.log(`\n=== ${runtime} ${version.match(/\d[\d.]+/)[0]} ===`);
  for (const name of chosen(names)) {
    if (name === "memory") weigh(runtime);
    else compare(runtime, name);
  }
}

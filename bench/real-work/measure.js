// Measures one row in this process, and prints its figures.
import process from "node:process";
import { hardInputs, inputs } from "./inputs.js";
import * as subjects from "./subjects.js";

const [row, set, rounds, only = ""] = process.argv.slice(2);
const warmUpRounds = 10;
const print = (line) => process.stdout.write(`  ${line}\n`);
const median = (numbers) => numbers.toSorted((left, right) => left - right)[numbers.length >> 1];
const collectYoung = () => globalThis.Bun ? Bun.gc(false) : globalThis.gc({ type: "minor" });
const fresh = (make) => JSON.parse(JSON.stringify(make()));

/** Microseconds of CPU time for each input, on all threads. */
async function time(subject, batch) {
  // Twice moves the batch out of the young heap, so that no subject pays for copying it.
  collectYoung();
  collectYoung();
  const start = process.cpuUsage();
  for (const input of batch) {
    const result = subject(input);
    if (result instanceof Promise) await result;
  }
  await subject.settle?.();
  const { user, system } = process.cpuUsage(start);
  await subject.tally?.();
  return (user + system) / batch.length;
}

/** The subjects take turns. The last is the peer, and each round gives a ratio to it. */
async function compare(title, named, { make, calls, lines, asCost }) {
  if (!title.includes(only)) return;
  const order = Object.entries(named).map(([name, subject]) => ({ name, subject, times: [] }));
  for (let round = -warmUpRounds; round < Number(rounds); round++) {
    for (const { name, subject, times } of round % 2 ? order : order.toReversed()) {
      subjects.written.lines = 0;
      const each = await time(subject, Array.from({ length: calls }, make));
      if (subjects.written.lines !== calls * lines) throw new Error(`${name} skipped work`);
      if (round >= 0) times.push(each);
    }
  }
  const peer = order.pop();
  const micros = ({ times }) => `${median(times).toPrecision(3)} µs`.replace(/\S+/, Number);
  const figures = order.map((own) => {
    const cost = median(own.times.map((each, round) => each / peer.times[round]));
    const ratio = asCost ? `${cost.toFixed(2)} times the cost` : `${(1 / cost).toFixed(2)} as fast`;
    return `${own.name} ${ratio} (${micros(own)})`;
  });
  print(`${title}: ${figures.join(", ")}; ${peer.name} ${micros(peer)}`);
}

/** By default a text is cut at 4,096 characters, which tslog does not do. */
const sizes = [
  { size: "small", calls: 2000 },
  { size: "2 kB", calls: 300 },
  { size: "60 rows", calls: 100 },
  { size: "20 kB of text", calls: 100 },
  { size: "20 kB of text", calls: 100, options: { maxStringLength: 32_768 } },
];

async function forEachSize(lines, subjectsFor, asCost) {
  for (const { size, calls, options } of sizes) {
    const make = () => fresh(inputs[set][size]);
    const title = options ? `${size}, not cut` : size;
    await compare(title, subjectsFor(options), { make, calls, lines, asCost });
  }
}

const rows = {
  log: () =>
    forEachSize(1, (options) => ({
      logCalls: subjects.logged(options),
      "through tslog": subjects.loggedByTslog(options),
      tslog: subjects.tslogByHand(1),
    })),

  audit: () =>
    forEachSize(2, (options) => ({
      "logCalls and auditCalls": subjects.loggedAndAudited(options),
      "two tslog lines": subjects.tslogByHand(2),
    })),

  async request() {
    for (const [size, calls] of [["2 kB", 200], ["15 kB", 30]]) {
      const sample = inputs[set][size]();
      const named = { callweave: subjects.stack(sample), "by hand": subjects.stackByHand(sample) };
      const make = () => JSON.stringify(inputs[set][size]());
      await compare(size, named, { make, calls, lines: 6, asCost: true });
    }
  },

  async unlogged() {
    const secrets = ["password", "accessToken", "secret"];
    const withoutSecrets = (key, value) => secrets.includes(key) ? undefined : value;
    for (const { size, calls } of sizes.slice(0, 4)) {
      const make = () => JSON.parse(JSON.stringify(inputs[set][size](), withoutSecrets));
      const named = { "errors only": subjects.errorsOnly(), empty: subjects.emptyListener() };
      await compare(size, named, { make, calls, lines: 0, asCost: true });
    }
  },

  async blocking() {
    const subject = subjects.logged();
    for (const [title, make] of Object.entries(hardInputs)) {
      if (!title.includes(only)) continue;
      // The same input each time, since the largest take long to build.
      const input = fresh(make);
      const isHuge = title.includes("million keys");
      const times = [];
      while (times.length < (isHuge ? 3 : 21)) times.push(await time(subject, [input]) / 1000);
      const keys = isHuge && await time(Object.keys, [input]) / 1000;
      const floor = keys ? `; Object.keys alone ${keys.toFixed(1)} ms` : "";
      print(`${title}: ${median(times).toFixed(1)} ms, at first ${times[0].toFixed(1)} ms${floor}`);
    }
  },
};

await rows[row]();

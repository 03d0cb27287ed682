// What it costs a new process to import the package, and to load zod woven, as CPU time.
// npm run build && node bench/loading.js [node] [deno] [bun] [imports] [woven] [--rounds 9]
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { readCommandLine } from "./command-line.js";

const commands = {
  node: [process.execPath],
  deno: ["deno", "run", "--allow-all", "--no-lock"],
  bun: ["bun", "run"],
};

// Within the checkout, Deno and Bun would be led to the sources, so this runs in a project.
const root = fileURLToPath(new URL("..", import.meta.url));
const project = mkdtempSync(join(tmpdir(), "callweave-bench-"));
const cache = join(project, "cache");

const importing = (...names) => names.map((name) => `await import("${name}");`).join("");
const entries = ["", "/log", "/audit", "/aspects", "/http"].map((entry) => `callweave${entry}`);
const woven = (include, cache) =>
  `await (await import("callweave/register")).register(${JSON.stringify({ include, cache })});` +
  importing("zod");

/** Node 20 runs every loader hook on a thread of its own, whatever the hook does. */
const idleHook = `(await import("node:module"))
  .register("data:text/javascript,export const load = (url, context, next) => next(url, context)");`;

/** The first subject of a row is the peer. A target is the most that a subject may cost beside it. */
const rows = {
  imports: {
    title: "Importing",
    subjects: {
      "pino": { code: importing("pino") },
      "the core": { code: importing("callweave") },
      "the core, log, audit, aspects and http": { code: importing(...entries), target: 1.5 },
    },
  },
  woven: {
    title: "Starting a process that loads zod",
    isWholeProcess: true,
    subjects: {
      "plain": { code: importing("zod") },
      "with a loader hook that does nothing": { code: idleHook + importing("zod"), only: "node" },
      "woven, from the cache": { code: woven("node_modules/zod", cache), target: 2 },
      "woven, with no cache": { code: woven("node_modules/zod", false) },
    },
  },
};

const { rounds, chosen } = readCommandLine(Object.keys({ ...commands, ...rows }), 9);

/** The package and zod are copied, so that they are real files of the project. */
function install() {
  const modules = join(project, "node_modules");
  const copy = (from, to) => cpSync(join(root, from), join(modules, to), { recursive: true });
  for (const path of ["dist", "package.json"]) copy(path, join("callweave", path));
  copy("node_modules/zod", "zod");
  const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  for (
    const name of new Set(["pino", ...Object.keys(dependencies)].map((name) => name.split("/")[0]))
  ) {
    symlinkSync(join(root, "node_modules", name), join(modules, name), "junction");
  }
  writeFileSync(join(project, "package.json"), "{}");
}

/** Of all threads, so that the thread for loader hooks counts, and other processes do not. */
function millisecondsOf([command, ...flags], code, isWholeProcess) {
  writeFileSync(
    join(project, "main.mjs"),
    `const start = ${isWholeProcess ? "undefined" : "process.cpuUsage()"};
    ${code}
    const { user, system } = process.cpuUsage(start);
    console.log(String((user + system) / 1000));`,
  );
  return Number(execFileSync(command, [...flags, "main.mjs"], { cwd: project }));
}

const median = (numbers) =>
  numbers.toSorted((first, second) => first - second)[numbers.length >> 1];

function compare(runtime, { title, subjects, isWholeProcess }) {
  const all = Object.entries(subjects).map(([name, subject]) => ({ name, ...subject, times: [] }))
    .filter(({ only = runtime }) => only === runtime);
  // The round before the first fills the caches.
  for (let round = -1; round < rounds; round++) {
    for (const { code, times } of round % 2 ? all : all.toReversed()) {
      const time = millisecondsOf(commands[runtime], code, isWholeProcess);
      if (round >= 0) times.push(time);
    }
  }
  const [peer, ...ours] = all;
  console.log(`${title}: ${peer.name} ${median(peer.times).toFixed(0)} ms`);
  for (const { name, times, target } of ours) {
    const ratio = median(times.map((time, round) => time / peer.times[round]));
    const verdict = target ? `; at most ${target}: ${ratio <= target ? "met" : "MISSED"}` : "";
    const figures = `${median(times).toFixed(0)} ms, ${ratio.toFixed(2)} times the cost`;
    console.log(`  ${name}: ${figures}${verdict}`);
  }
}

try {
  install();
  for (const runtime of chosen(Object.keys(commands))) {
    console.log(`\n=== ${runtime}, median of ${rounds} rounds ===`);
    for (const row of chosen(Object.keys(rows))) compare(runtime, rows[row]);
  }
} finally {
  rmSync(project, { recursive: true, force: true });
}

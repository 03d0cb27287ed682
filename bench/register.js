// What `register` adds to the start of a program that loads zod, with and without its cache.
// npm run build && node bench/register.js
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";

const ROUNDS = 7;
const cache = mkdtempSync(join(tmpdir(), "callweave-bench-"));
const registering = (options) =>
  `await (await import("callweave/register")).register(${JSON.stringify(options)});`;
const starts = {
  "plain": "",
  "one small file included": registering({ include: "node_modules/mitt", cache: false }),
  "zod included, no cache": registering({ include: "node_modules/zod", cache: false }),
  "zod included, second start": registering({ include: "node_modules/zod", cache }),
};

/** Processor time, of all threads, so that other work on the machine counts for little. */
function millisecondsOf(start) {
  const code = `${start} await import("mitt"); await import("zod");
    const { user, system } = process.cpuUsage();
    console.log((user + system) / 1000);`;
  return Number(execFileSync(process.execPath, ["--input-type=module", "--eval", code]));
}

try {
  const times = Object.fromEntries(Object.keys(starts).map((name) => [name, []]));
  millisecondsOf(starts["zod included, second start"]);
  for (let round = 0; round < ROUNDS; round++) {
    for (const name in starts) times[name].push(millisecondsOf(starts[name]));
  }
  const median = (name) => times[name].sort((a, b) => a - b)[ROUNDS >> 1];
  console.log(`${readdirSync(cache).length} modules, median of ${ROUNDS}`);
  for (const name in starts) {
    const ratio = (median(name) / median("plain")).toFixed(1);
    console.log(`${name.padEnd(28)}${median(name).toFixed(0).padStart(6)} ms  ${ratio}x`);
  }
} finally {
  rmSync(cache, { recursive: true, force: true });
}

// Proves that durable listeners lose nothing: soak.ts [--short] [--seed N] [--only crashes|throughput]
// --short sends 1,500 events in place of 10,000, and --seed picks other moments for the kills. Speed is
// measured beside bare pg-boss with the same batch size, polling and queue settings.
import "../../tests/durable/newer-node/switch.ts";
import process from "node:process";
import { parseArgs } from "node:util";
import { inTemporaryFolder } from "../../tests/support/runtime.ts";
import { runCrashes } from "./crashes.ts";
import { runThroughput } from "./throughput.ts";

const { values: { short, seed = "1", only } } = parseArgs({
  options: { short: { type: "boolean" }, seed: { type: "string" }, only: { type: "string" } },
});
if (![undefined, "crashes", "throughput"].includes(only)) {
  throw new TypeError(`Cannot soak: --only takes crashes or throughput, got "${only}"`);
}
const options = short
  ? { seed, events: 1500, kills: 3, rounds: 2, roundEvents: 500 }
  : { seed, events: 10_000, kills: 18, rounds: 8, roundEvents: 5000 };

const startedAt = Date.now();
const afterMinutes = (minutes) => startedAt + minutes * 60_000;
// An exit, unlike a signal, runs the handlers that stop the server and the children.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
const watchdog = setTimeout(() => {
  console.error("The soak did not finish within ten minutes.");
  process.exit(1);
}, 590_000);

console.log(`seed ${seed}`);
const result = only !== "throughput" &&
  await inTemporaryFolder((folder) => runCrashes(options, folder, afterMinutes(7)));
if (only !== "crashes") await runThroughput(options, afterMinutes(8));
clearTimeout(watchdog);
console.log(`finished in ${Math.round((Date.now() - startedAt) / 1000)} s`);

if (result) {
  const { lost, phantom, duplicates, altered, committed, isLate } = result;
  const faults = [
    isLate && "the work was not done in time",
    altered && `${altered} deliveries had another id or actor than they should`,
    committed < options.events / 2 && "too few events were committed to prove anything",
  ].filter(Boolean);
  for (const fault of faults) console.log(`FAILED: ${fault}`);
  console.log(`lost=${lost} phantom=${phantom} duplicates=${duplicates}`);
  if (lost || phantom || faults.length) process.exitCode = 1;
}

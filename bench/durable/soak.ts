// Proves that durable listeners lose nothing, keep order and write once: soak.ts [--short] [--seed N]
// --short sends 1,500 events in place of 10,000, and --seed picks other moments for the kills.
import "../../tests/durable/newer-node/switch.ts";
import process from "node:process";
import { parseArgs } from "node:util";
import { inTemporaryFolder } from "../../tests/support/runtime.ts";
import { runCrashes } from "./crashes.ts";

const { values: { short, seed = "1" } } = parseArgs({
  options: { short: { type: "boolean" }, seed: { type: "string" } },
});
const options = short ? { seed, events: 1500, kills: 3 } : { seed, events: 10_000, kills: 18 };

const startedAt = Date.now();
// An exit, unlike a signal, runs the handlers that stop the server and the children.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
const watchdog = setTimeout(() => {
  console.error("The soak did not finish within ten minutes.");
  process.exit(1);
}, 590_000);

console.log(`seed ${seed}`);
const deadline = startedAt + 8 * 60_000;
const { faults, duplicates, committed, isLate } = await inTemporaryFolder((folder) =>
  runCrashes(options, folder, deadline)
);
clearTimeout(watchdog);
console.log(`finished in ${Math.round((Date.now() - startedAt) / 1000)} s`);

const failures = [
  isLate && "the work was not done in time",
  committed < options.events / 2 && "too few events were committed to prove anything",
  Object.values(faults).some(Boolean) && "each count but that of duplicates has to be 0",
].filter(Boolean);
for (const failure of failures) console.log(`FAILED: ${failure}`);
const counts = Object.entries({ ...faults, duplicates });
console.log(counts.map(([name, count]) => `${name}=${count}`).join(" "));
if (failures.length) process.exitCode = 1;

// Times one subject in this process, and prints its nanoseconds per operation.
import process from "node:process";
import { scenarios } from "./scenarios/mod.js";
import { tally } from "./workload.js";

const WARM_UP_MS = 300;
const MEASURE_MS = 400;

const [scenarioName, subjectName] = process.argv.slice(2);
const { subjects, runsPerOperation } = scenarios[scenarioName];
const job = await subjects[subjectName]();

async function runFor(milliseconds) {
  const startedAt = performance.now();
  let [operations, checksum] = [0, 0];
  tally.runs = 0;
  while (performance.now() - startedAt < milliseconds) {
    checksum += await job(2000);
    operations += 2000;
  }
  const elapsed = performance.now() - startedAt;
  if (!(checksum > 0) || tally.runs !== operations * runsPerOperation) {
    throw new Error(`${subjectName} skipped work: ${tally.runs} runs in ${operations} operations`);
  }
  return elapsed * 1e6 / operations;
}

await runFor(WARM_UP_MS);
console.log(String(await runFor(MEASURE_MS)));
process.exit();

// Times one subject in this process, and prints its nanoseconds of CPU time per operation.
import process from "node:process";
import { scenarios } from "./scenarios/mod.js";
import { tally } from "./workload.js";

const WARM_UP_MS = 300;
const MEASURE_MS = 400;

const [scenarioName, subjectName] = process.argv.slice(2);
const { subjects, runsPerOperation } = scenarios[scenarioName];
const job = await subjects[subjectName]();

/** Of all threads, so garbage collection counts, and other work on the machine does not. */
function cpuMilliseconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function runFor(milliseconds) {
  const startedAt = cpuMilliseconds();
  let [operations, checksum, elapsed] = [0, 0, 0];
  tally.runs = 0;
  while (elapsed < milliseconds) {
    // Reading the CPU time is a system call, so the cheap clock decides when.
    const readAt = performance.now() + 10;
    do {
      checksum += await job(2000);
      operations += 2000;
    } while (performance.now() < readAt);
    elapsed = cpuMilliseconds() - startedAt;
  }
  if (!(checksum > 0) || tally.runs !== operations * runsPerOperation) {
    throw new Error(`${subjectName} skipped work: ${tally.runs} runs in ${operations} operations`);
  }
  return elapsed * 1e6 / operations;
}

await runFor(WARM_UP_MS);
console.log(String(await runFor(MEASURE_MS)));
process.exit();

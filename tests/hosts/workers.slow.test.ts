import { onNode } from "./on-node.ts";
import { coreCases, runCases, serverCases, stalledCases } from "./worker-cases.ts";
import { bundle, oldest, recent, withWorker } from "./workerd.ts";

const runs = [
  ["core-worker.ts", coreCases, recent, []],
  ["core-worker.ts", coreCases, oldest, []],
  ["core-worker.ts", coreCases, recent, ["nodejs_compat"]],
  ["server-worker.ts", serverCases, recent, ["nodejs_compat"]],
  ["stalled-worker.ts", stalledCases, recent, ["nodejs_compat"]],
];

for (const [name, cases, date, flags] of runs) {
  onNode(`${name} on workerd, dated ${date}, with flags [${flags}]`, async (context) => {
    const code = await bundle(name);
    await withWorker({ code, date, flags }, (worker) => runCases(context, cases, worker));
  });
}

// Opens an audit file in a worker thread, and keeps it open.
import { parentPort, workerData } from "node:worker_threads";

const { module, path, tsx } = workerData;
// On Node, a worker does not get its parent's TypeScript loader.
if (tsx) (await import("tsx/esm/api")).register();
const { openAuditFile } = await import(module);
await openAuditFile(path);
parentPort.postMessage("opened");
setInterval(() => {}, 1000);

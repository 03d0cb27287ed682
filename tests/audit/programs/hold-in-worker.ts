// Opens an audit file in a worker thread, and keeps it open.
import { parentPort, workerData } from "node:worker_threads";
import { openAuditFile } from "callweave/audit";

await openAuditFile(workerData);
parentPort.postMessage("opened");
setInterval(() => {}, 1000);

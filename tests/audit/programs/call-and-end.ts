// Makes 100 calls across several rotations, the last two in transactions, and ends without a pause.
import process from "node:process";
import { aspect, createBus } from "callweave";
import { auditCalls, openAuditFile } from "callweave/audit";
import { transactional } from "callweave/transactions";

const [path, ending] = process.argv.slice(2);
const bus = createBus();
auditCalls(bus, { store: await openAuditFile(path, { rotate: { maxBytes: 8000 } }) });
const jobs = aspect({ run: (serial) => serial }, { name: "Jobs", bus });
const unit = aspect({ of: async (work) => work() }, { use: [transactional((work) => work({}))] });

for (let serial = 1; serial <= 98; serial++) jobs.run(serial);
await unit.of(() => jobs.run(99));
try {
  await unit.of(() => Promise.reject(jobs.run(100)));
} catch {
  if (ending === "exit") process.exit(0);
  process.kill(process.pid, ending);
}

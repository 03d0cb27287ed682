// Prints the number of each call whose record `drain` has acknowledged.
import process from "node:process";
import { aspect, createBus } from "callweave";
import { auditCalls, openAuditFile } from "callweave/audit";

const bus = createBus({ onError: (error) => (console.error(error), process.exit(1)) });
const store = await openAuditFile(process.argv[2], { onWarning() {} });
auditCalls(bus, { store });
const jobs = aspect({ run: (serial, _text) => serial }, { bus });
for (let number = (await store.query({ limit: 0 })).total;;) {
  for (let index = 0; index < 50; index++) jobs.run(++number, "é ".repeat(200));
  await bus.drain();
  console.log(number);
}

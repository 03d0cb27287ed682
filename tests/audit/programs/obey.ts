// Carries out one command a line on an audit file, and answers each with a line.
import process from "node:process";
import { createInterface } from "node:readline";
import { aspect, createBus } from "callweave";
import { auditCalls, openAuditFile } from "callweave/audit";

const errors = [];
const bus = createBus({ onError: (error) => errors.push(error) });
const jobs = aspect({ run: (serial) => serial }, { name: "Jobs", bus });
// Past a limit on file size, a write then fails as on a full disk instead of ending the process.
process.on("SIGXFSZ", () => {});

let store;
const commands = {
  async open() {
    const words = ["opened"];
    const onWarning = (message, kind) => words.push(`${kind}: ${message}`);
    auditCalls(bus, { store: store = await openAuditFile(process.argv[2], { onWarning }) });
    return words.join(" ");
  },
  count: async () => `${(await store.verify()).count}`,
  prune: () => store.prune({ before: "9999-01-01" }),
  async call(count) {
    const results = Array.from({ length: count }, (_, index) => jobs.run(index));
    await bus.drain();
    const reported = errors.splice(0).map(({ message, entry }) => ({ message, args: entry.args }));
    return JSON.stringify({ results, reported });
  },
};
console.log("ready");
for await (const line of createInterface({ input: process.stdin })) {
  const [name, count] = line.split(" ");
  console.log(await commands[name](Number(count)).catch((error) => error.message));
}

// Appends, rotates and prunes all but the last ten records at once, and prints the number of each
// record that was acknowledged.
import process from "node:process";
import { openAuditFile } from "callweave/audit";
import { at, call } from "../entries.ts";

const store = await openAuditFile(process.argv[2], { rotate: { maxBytes: 1500 }, onWarning() {} });
const { records: [last] } = await store.query({ outcome: "return", sort: "-sequence", limit: 1 });
let number = last?.result ?? 0;

async function append() {
  while (true) {
    await store.append(call({ time: at(number + 1), result: number + 1 }));
    console.log(`${++number}`);
  }
}

async function prune() {
  while (true) await store.prune({ before: at(number - 10) });
}
await Promise.all([append(), prune()]);

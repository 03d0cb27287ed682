// DATABASE_URL=postgres://… npx tsx examples/invoices/run-accounts.ts [folder for the mails]
import process from "node:process";
import { createMailer, previewTransport } from "callweave/mail";
import { startAccounts } from "./accounts.ts";
import { openService } from "./service.ts";

const stopRequested = new Promise((done) => process.on("SIGINT", done).on("SIGTERM", done));
const [folder = ".callweave/invoice-mail"] = process.argv.slice(2);
const mailer = createMailer({ transport: previewTransport(folder), from: "accounts@example.com" });
const service = openService();

await startAccounts(service, mailer);
console.log(`Booking invoices, and writing their mails to ${folder}`);
await stopRequested;
await service.close();
await mailer.close();
console.log("Stopped");

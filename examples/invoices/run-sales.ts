// DATABASE_URL=postgres://… npx tsx examples/invoices/run-sales.ts ada@example.com 1200 [more cents]
import process from "node:process";
import { startSales } from "./sales.ts";
import { openService } from "./service.ts";

const [customer = "ada@example.com", ...amounts] = process.argv.slice(2);
const service = openService();
try {
  const invoices = await startSales(service);
  for (const cents of amounts.length ? amounts : [1200]) {
    console.log(`Sent invoice ${(await invoices.send(customer, Number(cents))).id}`);
  }
} finally {
  await service.close();
}

// The publisher. It knows of no listener.
import { aspect } from "callweave";
import { transactional } from "callweave/transactions";
import type { Invoice } from "./events.ts";
import type { Service } from "./service.ts";

export async function startSales({ bus, durable, pool, runner }: Service) {
  await pool.query(
    "create table if not exists invoices (id serial primary key, customer text, cents int)",
  );
  await durable.start();

  return aspect({
    async send(customer: string, cents: number): Promise<Invoice> {
      const { rows: [invoice] } = await pool.query(
        "insert into invoices (customer, cents) values ($1, $2) returning *",
        [customer, cents],
      );
      bus.emit("invoice.sent", invoice);
      return invoice;
    },
  }, { name: "Invoices", bus, use: [transactional(runner)] });
}

// The consumer. It mails each invoice and books it, customer by customer in order.
import { html, type Mailer } from "callweave/mail";
import type { Invoice } from "./events.ts";
import type { Service } from "./service.ts";

export async function startAccounts({ durable, pool, runner }: Service, mailer: Mailer) {
  await pool.query(
    "create table if not exists ledger (line serial, invoice int, customer text, balance int)",
  );

  // The running balance is right only if no invoice is booked twice or out of turn.
  async function book({ id, customer, cents }: Invoice): Promise<void> {
    await pool.query(
      `insert into ledger (invoice, customer, balance) values ($1, $2, $3 + coalesce(
        (select balance from ledger where customer = $2 order by line desc limit 1), 0
      ))`,
      [id, customer, cents],
    );
  }
  durable.on("invoice.sent", book, { name: "ledger", orderBy: "customer", transaction: runner });

  // A mail cannot be rolled back. After a crash it may go out again, with the same Message-ID.
  const mail = mailer.listener(({ id, customer, cents }: Invoice) => ({
    to: customer,
    subject: `Invoice ${id}`,
    html: html`<p>Please pay ${(cents / 100).toFixed(2)} euros.</p>`,
  }));
  durable.on("invoice.sent", mail, { name: "invoice-mail", orderBy: "customer" });

  await durable.start();
}

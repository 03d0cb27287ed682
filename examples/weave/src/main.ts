// A small bank. Nothing in this folder knows of logging, guards or transactions.
import { database, query } from "./database.ts";
import { open, purge, transfer } from "./services/accounts.ts";

async function attempt(title: string, work: () => Promise<unknown>): Promise<void> {
  const outcome = await work().then(() => "done", (error) => error.message);
  const rows = await query<{ owner: string; balance: number }>(
    "select owner, balance from accounts order by owner",
  );
  const balances = rows.map(({ owner, balance }) => `${owner} ${balance}`).join(", ");
  console.log(`> ${title}: ${outcome}. Balances: ${balances || "none"}`);
}

await query("create table accounts (owner text primary key, key_hash text, balance int)");
await open("ada", "correct-horse", 100);
await open("bo", "battery-staple", 0);

await attempt("Transfer 30", () => transfer("ada", "bo", 30));
await attempt("Transfer 500", () => transfer("ada", "bo", 500));
await attempt("Purge as bo", () => purge({ name: "bo", isAdmin: false }));
await attempt("Purge as ada", () => purge({ name: "ada", isAdmin: true }));
await database.close();

import { createHash } from "node:crypto";
import { query } from "../database.ts";

export interface User {
  name: string;
  isAdmin: boolean;
}

export async function open(owner: string, apiKey: string, balance: number): Promise<void> {
  const keyHash = createHash("sha256").update(apiKey).digest("hex");
  await query("insert into accounts values ($1, $2, $3)", [owner, keyHash, balance]);
}

export async function transfer(from: string, to: string, amount: number): Promise<void> {
  await adjust(to, amount);
  await adjust(from, -amount);
}

export async function purge(by: User): Promise<string> {
  await query("delete from accounts");
  return `purged by ${by.name}`;
}

async function adjust(owner: string, amount: number): Promise<void> {
  const [account] = await query<{ balance: number }>(
    "update accounts set balance = balance + $2 where owner = $1 returning balance",
    [owner, amount],
  );
  if (!account) throw new Error(`${owner} has no account`);
  if (account.balance < 0) throw Object.assign(new Error("Too little money"), { expected: true });
}

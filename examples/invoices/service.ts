// What each service opens: a bus whose events are stored, and a pool on the same database.
import process from "node:process";
import { createBus } from "callweave";
import { createDurable } from "callweave/durable";
import { pgRunner } from "callweave/transactions";
import pg from "pg";
import { PgBoss } from "pg-boss";
import { type Events, Invoice } from "./events.ts";

export function openService(connectionString = process.env.DATABASE_URL) {
  if (!connectionString) throw new Error("Set DATABASE_URL to a PostgreSQL database");
  const pool = new pg.Pool({ connectionString });
  const boss = new PgBoss(connectionString);
  const bus = createBus<Events>({ schemas: { "invoice.sent": Invoice } });
  const durable = createDurable({ boss, bus });

  async function close(): Promise<void> {
    await durable.stop();
    await boss.stop();
    await pool.end();
  }
  return { bus, durable, pool, runner: pgRunner(pool), close };
}

export type Service = ReturnType<typeof openService>;

import { existsSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { PGlite } from "@electric-sql/pglite";
import { openAuditFile, openAuditPostgres, type PrunableAuditStore } from "callweave/audit";
import { pgliteRunner, pgRunner, type TransactionRunner } from "callweave/transactions";
import pg from "pg";
import { fromPglite, PgBoss } from "pg-boss";
import type { Closer } from "./closer.ts";

export type Query = <Row>(sql: string, values?: unknown[]) => Promise<Row[]>;

export interface Database {
  /** Runs in the current transaction, if there is one. */
  query: Query;
  runner: TransactionRunner;
  audit: PrunableAuditStore;
  boss: PgBoss;
}

/** By default, pg-boss looks only once a minute for what a killed process was delivering. */
const supervision = { superviseIntervalSeconds: 5, monitorIntervalSeconds: 5 };

interface Client {
  query(sql: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

function queryOn(client: Client): Query {
  return async <Row>(sql: string, values?: unknown[]) =>
    (await client.query(sql, values)).rows as Row[];
}

export async function openPostgres(connectionString: string, closer: Closer): Promise<Database> {
  const pool = new pg.Pool({ connectionString, connectionTimeoutMillis: 10_000 });
  closer.add(() => pool.end());
  // With no listener, an idle connection that breaks would end the process.
  pool.on("error", (error) => console.error(`Lost a database connection: ${error.message}`));
  const audit = await openAuditPostgres(pool);
  closer.add(() => audit.close());
  const runner = pgRunner(pool);
  const boss = new PgBoss({ connectionString, ...supervision });
  return { query: queryOn(runner.client), runner, audit, boss };
}

export async function openEmbedded(folder: string, closer: Closer): Promise<Database> {
  // This goes first. Its lock keeps a second process out of the folder, which PGlite does not do.
  const audit = await openAuditFile(join(folder, "audit.jsonl"));
  closer.add(() => audit.close());
  const path = join(folder, "database");
  if (!existsSync(path)) await createEmbedded(path);
  const db = await PGlite.create(path);
  closer.add(() => db.close());
  const runner = pgliteRunner(db);
  const boss = new PgBoss({ db: fromPglite(db), backend: "pglite", ...supervision });
  return { query: queryOn(runner.client), runner, audit, boss };
}

/** Made aside and then moved, so that a kill during the first start leaves nothing half made. */
async function createEmbedded(path: string): Promise<void> {
  const draft = `${path}.new`;
  rmSync(draft, { recursive: true, force: true });
  await (await PGlite.create(draft)).close();
  renameSync(draft, path);
}

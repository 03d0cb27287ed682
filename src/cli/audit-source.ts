import { createRequire } from "node:module";
import { resolve } from "node:path";
import {
  type AuditDatabase,
  type AuditFileOptions,
  type AuditStore,
  openAuditFile,
  openAuditPostgres,
} from "../audit/mod.ts";
import type { Arguments } from "./audit-arguments.ts";

type Pool = AuditDatabase & {
  end(): Promise<void>;
  on(event: "error", listener: () => void): void;
};

/** callweave does not depend on pg, so it is looked for where the command is run. */
function createPool(connectionString: string): Pool {
  let pg: { Pool: new (options: object) => Pool };
  try {
    pg = createRequire(resolve("package.json"))("pg");
  } catch (cause) {
    throw new Error(
      `Cannot read from PostgreSQL: the package "pg" is not installed in this folder`,
      { cause },
    );
  }
  const pool = new pg.Pool({ connectionString, max: 1, connectionTimeoutMillis: 10_000 });
  // An idle connection that breaks is replaced, and a query in flight rejects by itself.
  pool.on("error", () => {});
  return pool;
}

/** Opens the file or table on the command line for reading, for as long as `use` takes. */
export async function withStore<Result>(
  { source, values: { table } }: Arguments,
  options: AuditFileOptions,
  use: (store: AuditStore) => Promise<Result>,
): Promise<Result> {
  if (!/^postgres(ql)?:\/\//.test(source)) {
    if (table !== undefined) throw new TypeError("--table goes with a postgres:// URL, not a file");
    return use(await openAuditFile(source, { ...options, readOnly: true }));
  }
  if (options.skipDamaged) {
    throw new TypeError("--skip-damaged goes with a file, not a postgres:// URL");
  }
  const pool = createPool(source);
  try {
    return await use(await openAuditPostgres(pool, { key: options.key, table, readOnly: true }));
  } finally {
    await pool.end();
  }
}

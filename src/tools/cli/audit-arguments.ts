// What the audit commands share: their command line, and the store and keys that it names.
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import process from "node:process";
import {
  type AuditDatabase,
  type AuditFileOptions,
  openAuditFile,
  openAuditPostgres,
  type PrunableAuditStore,
} from "../../listeners/audit/mod.ts";
import { type CommandLine, readCommandLine, usageError } from "./command-line.ts";

/** The command line of an audit command. */
export interface Arguments extends CommandLine {
  /** The file or URL. */
  readonly source: string;
}

/** Gives `undefined` where help is asked for. */
export function readArguments(
  command: string,
  args: string[],
  values: string[],
  flags: string[],
  lists?: string[],
): Arguments | undefined {
  const line = readCommandLine(args, { command, values, flags, lists, allowsEmpty: true });
  if (!line) return undefined;
  const { operands } = line;
  if (operands.length !== 1) {
    const count = operands.length || "none";
    throw usageError(command, `Expected one audit file or postgres:// URL, got ${count}`);
  }
  return { ...line, source: operands[0]! };
}

async function readKeys(path: string): Promise<string[]> {
  const failure = (why: string) => new Error(`Cannot read the key file ${path}: ${why}`);
  const bytes = await readFile(path).catch((error) => Promise.reject(failure(error.message)));
  const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
  const text = new TextDecoder(encoding).decode(bytes);
  if (/[\0\ufffd]/.test(text)) {
    throw failure("it is not text in UTF-8, or in UTF-16 with a byte-order mark");
  }
  const keys = text.split(/[\r\n]/).map((line) => line.trim()).filter(Boolean);
  if (!keys.length) throw failure("it holds no key");
  return keys;
}

/** The store's option `key`, left out where none is given. */
export async function keyOption({ values }: Arguments): Promise<{ key?: string | string[] }> {
  const { "key-file": path } = values;
  const key = path === undefined ? process.env.CALLWEAVE_AUDIT_KEY : await readKeys(path);
  return key === undefined ? {} : { key };
}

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

/** Opens the file or table on the command line, which must exist, for as long as `use` takes. */
export async function withStore<Result>(
  { source, values: { table } }: Arguments,
  { skipDamaged, ...options }: AuditFileOptions,
  use: (store: PrunableAuditStore) => Promise<Result>,
): Promise<Result> {
  const isUrl = /^postgres(ql)?:\/\//.test(source);
  if (!isUrl && table !== undefined) {
    throw new TypeError("--table goes with a postgres:// URL, not a file");
  }
  if (isUrl && skipDamaged) {
    throw new TypeError("--skip-damaged goes with a file, not a postgres:// URL");
  }
  const pool = isUrl ? createPool(source) : undefined;
  const open = (readOnly: boolean) =>
    pool
      ? openAuditPostgres(pool, { ...options, table, readOnly })
      : openAuditFile(source, { ...options, skipDamaged, readOnly });
  try {
    // Open it read-only first, since opening a misspelled name for writing would create it.
    const reading = await open(true);
    const store = options.readOnly ? reading : await open(false);
    return await use(store).finally(store.close);
  } finally {
    await pool?.end();
  }
}

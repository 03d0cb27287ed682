// The isolation level and read-only: what may be asked for, and what each database makes of it.
import * as v from "valibot";
import { check, oneOf } from "../../support/options/mod.ts";

/** `"read uncommitted"`, `"read committed"`, `"repeatable read"` or `"serializable"`. */
export type IsolationLevel =
  | "read uncommitted"
  | "read committed"
  | "repeatable read"
  | "serializable";

/** How a transaction begins. */
export interface TransactionMode {
  /**
   * A level that the database lacks throws, and so does joining a transaction with a weaker one.
   * Default: the database's own.
   *
   * @remarks PostgreSQL has no `"read uncommitted"`, and SQLite has only `"serializable"`.
   */
  readonly isolation?: IsolationLevel;
  /**
   * With `true`, the database refuses writes. Not on MySQL. With `false`, joining a read-only
   * transaction throws.
   *
   * @remarks A read-only call that joins a writable transaction runs in a read-only savepoint.
   */
  readonly readOnly?: boolean;
}

/** A mode, with the other options of the library's own `transaction`, which go back to it. */
export interface FullMode extends TransactionMode {
  readonly settings?: object;
}

export type Dialect = "PostgreSQL" | "SQLite" | "MySQL";

const LEVELS: readonly IsolationLevel[] = [
  "read uncommitted",
  "read committed",
  "repeatable read",
  "serializable",
];

/** PostgreSQL takes the words "read uncommitted", but gives "read committed". */
const WEAKEST: Record<Dialect, IsolationLevel> = {
  "PostgreSQL": "read committed",
  "SQLite": "serializable",
  "MySQL": "read uncommitted",
};

const rankOf = (level: IsolationLevel): number => LEVELS.indexOf(level);

export const modeEntries = (): Record<keyof TransactionMode, v.GenericSchema> => ({
  isolation: v.optional(oneOf(LEVELS)),
  readOnly: v.optional(v.boolean()),
});

export const modeHints: Record<string, string> = { isolationLevel: "It is called isolation" };

/** `asked` over `usual`, with no key that is unset. It throws for what `dialect` cannot give. */
export function combineModes(
  action: string,
  dialect: Dialect | undefined,
  usual: TransactionMode | undefined,
  asked: TransactionMode,
): TransactionMode {
  const { isolation = usual?.isolation, readOnly = usual?.readOnly } = asked;
  // A library's own `transaction` passes on whatever it was given.
  if (isolation) check(action, oneOf(LEVELS), isolation, { name: "the isolation level" });
  if (dialect && isolation && rankOf(isolation) < rankOf(WEAKEST[dialect])) {
    const levels = LEVELS.slice(rankOf(WEAKEST[dialect])).join(", ");
    throw new TypeError(`Cannot ${action}: ${dialect} has only ${levels}, got "${isolation}"`);
  }
  if (readOnly && dialect === "MySQL") {
    throw new TypeError(`Cannot ${action}: readOnly needs PostgreSQL or SQLite`);
  }
  return { ...isolation && { isolation }, ...readOnly !== undefined && { readOnly } };
}

/** Throws where the open transaction cannot give a call what it asks for. */
export function ensureJoinable(
  action: string,
  { mode, dialect }: { readonly mode: TransactionMode; readonly dialect: Dialect | undefined },
  { isolation, readOnly }: TransactionMode,
): void {
  function refuse(wanted: string, found: string): never {
    throw new Error(
      `Cannot ${action}: it needs a transaction that is ${wanted}, and the open one ${found}. ` +
        `Ask for the same where that one begins, or use the propagation "requiresNew"`,
    );
  }
  const level = mode.isolation ?? (dialect ? WEAKEST[dialect] : "read uncommitted");
  if (isolation && rankOf(isolation) > rankOf(level)) {
    refuse(isolation, mode.isolation ? `is ${level}` : "has the database's default level");
  }
  if (readOnly === false && mode.readOnly) refuse("writable", "is read-only");
  if (readOnly && !mode.readOnly && !dialect) refuse("read-only", "is not");
}

/** Runs `work` with writes refused, in a transaction or savepoint that has just begun. */
export async function whileReadOnly(
  dialect: Dialect,
  query: (sql: string) => Promise<unknown[]>,
  work: () => Promise<unknown>,
): Promise<unknown> {
  if (dialect !== "SQLite") {
    // It lasts until the end of the transaction or savepoint.
    await query("set transaction read only");
    return await work();
  }
  // In SQLite it is a setting of the connection, which its owner may have made for good.
  const [setting] = await query("select * from pragma_query_only");
  if (Number(Object.values(setting!)[0])) return await work();
  await query("pragma query_only = on");
  try {
    return await work();
  } finally {
    await query("pragma query_only = off");
  }
}

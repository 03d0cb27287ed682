// A row holds the record's very text, which the hash is of, and copies of the fields that queries use.
import { optionChecker } from "../../options/mod.ts";
import { requestIdOf } from "../query.ts";
import type { AuditRecord } from "../record.ts";
import { type AuditDatabase, inTurn, select, type Session } from "./database.ts";

/** PostgreSQL's text holds neither NUL nor a lone surrogate. JSON's escapes keep all values apart. */
export const exact = (text: string | undefined): string | null =>
  text === undefined ? null : JSON.stringify(text).slice(1, -1);

/** For columns matched by glob, in which an escape's letters would match. */
export const readable = (text: string | undefined): string | null =>
  text?.replace(/[\0\p{Cs}]/gu, "\ufffd") ?? null;

/** The columns that are copied from a record. */
export const columnsOf = (record: AuditRecord): Record<string, string | number | null> => ({
  sequence: record.sequence,
  id: exact(record.id),
  time: record.time,
  actor: exact(record.actor),
  request_id: exact(requestIdOf(record)),
  name: readable(record.name),
  method: readable(record.method),
  type: readable(record.type),
  outcome: record.outcome,
  duration_ms: record.durationMs ?? 0,
});

/** An index entry has a limit of size, which an actor has not. */
export const indexed = (expression: string): string => `left(${expression}, 200)`;

export function quoteTable(action: string, table: string): string {
  const isName = typeof table === "string" && /^([a-z_]\w{0,62}\.)?[a-z_]\w{0,62}$/i.test(table);
  const rule = "table must be a name of letters, digits and _, or schema.name";
  optionChecker(action).word(isName, rule, table);
  return table.split(".").map((part) => `"${part}"`).join(".");
}

const definition = (table: string): string[] => [
  `create table ${table} (
    sequence bigint primary key,
    id text unique,
    time timestamptz(3) not null,
    actor text,
    request_id text,
    name text,
    method text,
    type text,
    outcome text not null,
    duration_ms numeric not null,
    record text not null
  )`,
  `create index on ${table} (time, sequence)`,
  `create index on ${table} (${indexed("actor")}, sequence)`,
  `create index on ${table} (${indexed("request_id")}) where request_id is not null`,
];

export async function tableExists(session: Session, table: string): Promise<boolean> {
  const [row] = await select(session, "select to_regclass($1)::text as found", [table]);
  return Boolean(row?.found);
}

/** Looks first, so that a role with no right to create can use a table that was made for it. */
export async function ensureTable(database: AuditDatabase, table: string): Promise<void> {
  if (await tableExists(database, table)) return;
  await inTurn(database, table, async (session) => {
    // `to_regclass` answers from a cache, which taking any table's lock brings up to date.
    await session.query("select 1 from pg_catalog.pg_class limit 1");
    if (await tableExists(session, table)) return;
    for (const statement of definition(table)) await session.query(statement);
  });
}

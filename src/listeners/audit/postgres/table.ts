// A row holds the record's very text, which the hash is of, and copies of the fields that queries use.
import * as v from "valibot";
import { receivedWord, satisfying } from "../../../support/options/mod.ts";
import { asFilterText, type AuditRecord } from "../record.ts";
import { type AuditDatabase, inTurn, select, type Session } from "./database.ts";
import type { Fit, Repertoire } from "./repertoire.ts";

/** An audit table, and how to reach it. */
export interface Table {
  readonly database: AuditDatabase;
  /** Quoted for SQL. */
  readonly name: string;
  readonly repertoire: Repertoire;
}

const hexOf = (character: string): string[] =>
  character.split("").map((unit) => unit.charCodeAt(0).toString(16).padStart(4, "0"));

/** As in a JSON string. */
export const asJsonEscape = (character: string): string =>
  hexOf(character).map((hex) => `\\u${hex}`).join("");

/** The same in control characters, which no letter of a glob matches. */
const asControls = (character: string): string =>
  hexOf(character).map((hex) =>
    String.fromCharCode(1, ...[...hex].map((digit) => 16 + parseInt(digit, 16)))
  ).join("");

/** PostgreSQL's text holds neither NUL nor a lone surrogate. JSON's escapes keep all values apart. */
export const exact = (text: string | undefined, fit: Fit): string | null =>
  text === undefined ? null : fit(JSON.stringify(text).slice(1, -1), asJsonEscape);

/** For columns matched by glob, in which an escape's letters would match. */
export const readable = (text: string | undefined, fit: Fit): string | null =>
  text === undefined ? null : fit(text.replace(/[\0\p{Cs}]/gu, "\ufffd"), asControls);

/** The columns that are copied from a record. */
export const columnsOf = (
  record: AuditRecord,
  fit: Fit,
): Record<string, string | number | null> => ({
  sequence: record.sequence,
  id: exact(record.id, fit),
  time: record.time,
  actor: exact(record.actor, fit),
  request_id: exact(asFilterText(record.context?.requestId), fit),
  name: readable(record.name, fit),
  method: readable(record.method, fit),
  type: readable(record.type, fit),
  outcome: record.outcome,
  duration_ms: record.durationMs ?? 0,
});

/** An index entry has a limit of size, which an actor has not. */
export const indexed = (expression: string): string => `left(${expression}, 200)`;

/** The schema of a table's name, which comes out quoted. */
export function tableName(): v.GenericSchema<unknown, string> {
  const isName = (name: string) =>
    typeof name === "string" && /^([a-z_]\w{0,62}\.)?[a-z_]\w{0,62}$/i.test(name);
  return v.pipe(
    satisfying(isName, "must be a name of letters, digits and _, or schema.name", receivedWord),
    v.transform((name) => name.split(".").map((part) => `"${part}"`).join(".")),
  );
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

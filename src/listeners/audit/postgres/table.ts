// A row holds the record's very text, which the hash is of, and copies of the fields that queries use.
// Two more tables lie beside it: see keys.ts and staging.ts.
import { randomUUID } from "node:crypto";
import * as v from "valibot";
import { codeOf, wrapError } from "../../../support/errors/mod.ts";
import { receivedWord, satisfying } from "../../../support/options/mod.ts";
import { sha256 } from "../chain.ts";
import { asFilterText, type AuditRecord } from "../record.ts";
import { type AuditDatabase, inTurn, select, type Session } from "./database.ts";
import type { Fit, Repertoire } from "./repertoire.ts";

/** An audit table, and how to reach it. */
export interface Table {
  readonly database: AuditDatabase;
  /** Quoted for SQL. */
  readonly name: string;
  /** The two tables beside it, quoted and with their schema. */
  readonly keys: string;
  readonly staged: string;
  readonly repertoire: Repertoire;
}

type Names = Pick<Table, "name" | "keys" | "staged">;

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

const definitionOfKeys = (keys: string): string[] => [
  `create table ${keys} (
    key uuid,
    sequence bigint,
    time timestamptz(3) not null,
    outcome text not null,
    primary key (key, sequence) include (time, outcome)
  )`,
  `create index on ${keys} (sequence)`,
];

const definitionOfStaged = (staged: string): string[] => [
  `create table ${staged} (
    id text primary key,
    position bigint generated always as identity,
    entry text not null,
    hash text not null
  )`,
];

/** What each right on the audit table has to bring with it. */
const grantsFor = ({ keys, staged }: Names): Record<string, string[]> => ({
  SELECT: [`select on ${keys}`],
  INSERT: [`select, insert on ${keys}`, `select, insert, delete on ${staged}`],
  UPDATE: [`delete on ${keys}`],
  DELETE: [`delete on ${keys}`],
});

export async function tableExists(session: Session, table: string): Promise<boolean> {
  const [row] = await select(session, "select to_regclass($1)::text as found", [table]);
  return Boolean(row?.found);
}

/** Nothing, where there is no such table. */
export async function findNames(session: Session, name: string): Promise<Names | undefined> {
  const [row] = await select<{ schema: string; stem: string }>(
    session,
    `select relnamespace::regnamespace::text as schema, relname::text as stem
      from pg_catalog.pg_class where oid = to_regclass($1)`,
    [name],
  );
  if (!row) return undefined;
  const { schema, stem } = row;
  // A name is cut at 63 characters.
  const short = stem.length > 56 ? `${stem.slice(0, 47)}_${sha256(stem).slice(0, 8)}` : stem;
  return { name, keys: `${schema}."${short}_keys"`, staged: `${schema}."${short}_staged"` };
}

/** Whether we made a table of this name. One of the user's is never dropped. */
async function isOurs(session: Session, table: string): Promise<boolean> {
  const text = "select 1 where obj_description(to_regclass($1), 'pg_class') like 'callweave %'";
  return (await select(session, text, [table])).length > 0;
}

/** An audit table that was dropped has left the two beside it, which a new one must not inherit. */
async function createBeside(session: Session, names: Names, isNew: boolean): Promise<void> {
  const tables = [[names.keys, definitionOfKeys], [names.staged, definitionOfStaged]] as const;
  for (const [table, definitionOf] of tables) {
    if (!isNew && await tableExists(session, table)) continue;
    if (await isOurs(session, table)) await session.query(`drop table ${table}`);
    for (const statement of definitionOf(table)) await session.query(statement);
    // The comment also tells this table from one of the same name in another database.
    await session.query(`comment on table ${table} is 'callweave ${randomUUID()}'`);
  }
  const rights = await select<{ role: string; privilege: string }>(
    session,
    `select case grantee when 0 then 'public' else grantee::regrole::text end as role,
        privilege_type as privilege
      from pg_catalog.pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner)))
      where oid = to_regclass($1)`,
    [names.name],
  );
  for (const { role, privilege } of rights) {
    for (const grant of grantsFor(names)[privilege] ?? []) {
      await session.query(`grant ${grant} to ${role}`);
    }
  }
}

/** A role that may insert records would otherwise fail at its first one. */
async function checkRights(session: Session, names: Names): Promise<void> {
  const [lacking] = await select(
    session,
    `select quote_ident(current_user) as role where has_table_privilege($1::text, 'insert') and not (
      has_table_privilege($2::text, 'select') and has_table_privilege($2::text, 'insert') and
      has_table_privilege($3::text, 'select') and has_table_privilege($3::text, 'delete'))`,
    [names.name, names.keys, names.staged],
  );
  if (!lacking) return;
  const grants = grantsFor(names).INSERT!.map((grant) => `grant ${grant} to ${lacking.role};`);
  throw new Error(`this role lacks rights on the tables beside it. Run: ${grants.join(" ")}`);
}

/** Looks first, so that a role with no right to create can use tables that were made for it. */
export async function ensureTables(database: AuditDatabase, name: string): Promise<Names> {
  const isComplete = async (session: Session, { keys, staged }: Names) =>
    await tableExists(session, keys) && await tableExists(session, staged);

  async function create(session: Session): Promise<Names> {
    // `to_regclass` answers from a cache, which taking any table's lock brings up to date.
    await session.query("select 1 from pg_catalog.pg_class limit 1");
    const found = await findNames(session, name);
    if (found && await isComplete(session, found)) return found;
    for (const statement of found ? [] : definition(name)) await session.query(statement);
    const names = (await findNames(session, name))!;
    await createBeside(session, names, !found);
    return names;
  }

  let names = await findNames(database, name);
  if (!names || !await isComplete(database, names)) {
    const isOld = names !== undefined;
    names = await inTurn(database, name, create).catch((cause) => {
      if (!isOld || codeOf(cause) !== "42501") throw cause;
      const why = "it needs two more tables beside it, which this role may not create. " +
        'Run "callweave audit migrate" once as its owner';
      throw wrapError(why, cause);
    });
  }
  await checkRights(database, names);
  return names;
}

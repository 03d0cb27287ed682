import process from "node:process";
import { after, test } from "node:test";
import { PGlite } from "@electric-sql/pglite";
import { afterCommit, afterRollback, currentTransaction } from "callweave/transactions";
import { needsMysql, startMysql } from "../support/mysql.ts";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import "../support/quick-wasm.ts";
import { runtime } from "../support/runtime.ts";
import { FURTHER_DRIVERS, libraries } from "./libraries.ts";
import { transactionOf, watchedBus } from "./setup.ts";

let server, mysql, embedded;
after(async () => {
  await (await server)?.stop();
  await (await mysql)?.stop();
  await embedded?.close();
});

async function placeOf(label, max) {
  if (label.includes("SQLite")) return {};
  if (label.includes("PGlite")) return { embedded: embedded ??= new PGlite() };
  const started = label.includes("MySQL") ? mysql ??= startMysql() : server ??= startPostgres();
  return { url: (await started).url, max };
}

// On Node, drivers.slow.test.ts runs the libraries on their further drivers.
const usual = runtime === "node" ? `^(?!.*(${FURTHER_DRIVERS}))` : "";

// To run some alone: RUNNERS=Drizzle npm test -- tests/transactions/databases.test.ts
const runners = Object.entries(libraries).filter(([label]) =>
  label.match(process.env.RUNNERS ?? usual)
);

/** Sets of runners, for `only`. */
export const onPostgres = /^(?!.*(SQLite|MySQL))/;
/** MySQL has no constraint that waits for the commit, no DDL in a transaction and no `readOnly`. */
export const notOnMysql = /^(?!.*MySQL)/;
export const onPool = /^(?!.*(SQLite|PGlite|one pg))/;
export const onOneConnection = /SQLite|PGlite|one pg/;
/** Its statements give promises, and so can wait for their turn. */
export const thatWait = /^(?!(better-|Drizzle on )?SQLite)/;

// A second row with the same twin is only refused at the commit.
const POSTGRES_TABLES = [
  "drop table if exists items",
  "create table items (id int primary key, twin int unique initially deferred)",
];
const MYSQL_TABLES = [
  "drop table if exists items",
  "create table items (id int primary key, twin int unique)",
];
const SQLITE_TABLES = [
  "pragma foreign_keys = on",
  "create table items (id int primary key, twin int)",
  "create table orphans (id int references items deferrable initially deferred)",
  `create trigger twins before insert on items when new.twin in (select twin from items)
   begin insert into orphans values (1e9); end`,
];

async function application(library, label, place) {
  const { database, send } = library;
  const isSqlite = label.includes("SQLite");
  const isMysql = label.includes("MySQL");
  const runner = library.makeRunner(database, isMysql ? place.mysqlMode : {});
  const client = () => currentTransaction(runner) ?? runner.client;
  const sql = async (text, on = runner.client) => await send(on, text);
  for (const text of isSqlite ? SQLITE_TABLES : isMysql ? MYSQL_TABLES : POSTGRES_TABLES) {
    await sql(text);
  }
  const { bus, errors } = watchedBus();
  const [committed, undone] = [[], []];
  bus.on("added", afterCommit((id) => committed.push(id)));
  bus.on("added", afterRollback((id) => undone.push(id)));
  const insert = (id, on) => sql(`insert into items values (${id}, ${id})`, on);
  const sorted = (ids) => ids.toSorted((left, right) => left - right);
  const rows = async () => (await sql("select id from items order by id")).map(({ id }) => id);
  return {
    ...library,
    ...{ label, place, isSqlite, isMysql, runner, client, sql, insert, rows, bus, errors },
    /** What a duplicate key rejects with, at once or at the commit. */
    violation: isSqlite || isMysql
      ? /constraint failed|Duplicate entry/
      : (error) => sqlStateOf(error) === "23505",
    run: transactionOf(runner),
    nested: transactionOf(runner, { propagation: "nested" }),
    add: (id) => insert(id).then(() => bus.emit("added", id)),
    spoilCommit: () => sql("insert into items values (-1, 0), (-2, 0)"),
    /** What is stored, and what the listeners were told. */
    async outcome() {
      await bus.drain();
      return { rows: await rows(), committed: sorted(committed), undone: sorted(undone) };
    },
  };
}

/** Bun's SQL has it as `errno`, and a failed commit of Prisma in its `cause`. */
export const sqlStateOf = (error) => error.cause?.originalCode ?? error.errno ?? error.code;

/** Runs a test on each runner whose label matches all of `only`, with an empty table `items`. */
export function testEach(name, use, { only = [], poolSize = 10, ...more } = {}) {
  for (const [label, open] of runners) {
    if (![only].flat().every((pattern) => pattern.test(label))) continue;
    const needs = label.includes("MySQL") ? needsMysql : needsPostgres;
    test(`${name} (${label})`, /PGlite|SQLite/.test(label) ? {} : needs, async () => {
      const place = { ...await placeOf(label, poolSize), ...more };
      const library = await open(place);
      try {
        await use(await application(library, label, place));
      } finally {
        await library.close?.();
      }
    });
  }
}

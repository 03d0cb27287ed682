import { after, test } from "node:test";
import { PGlite } from "@electric-sql/pglite";
import { afterCommit, afterRollback, currentTransaction } from "callweave/aspects";
import createKnex from "knex";
import pg from "pg";
import { knexRunner } from "../../examples/recipes/knex.ts";
import { pgRunner } from "../../examples/recipes/pg.ts";
import { pgliteRunner } from "../../examples/recipes/pglite.ts";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import "../support/quick-wasm.ts";
// Users have copied these from version 0.1.0. Never edit them.
import { knexRunner as firstKnexRunner } from "./released/knex.ts";
import { lazyRunner } from "./released/lazy-runner.ts";
import { pgRunner as firstPgRunner } from "./released/pg.ts";
import { pgliteRunner as firstPgliteRunner } from "./released/pglite.ts";
import { transactionOf, watchedBus } from "./setup.ts";

let server, embedded;
after(async () => {
  await (await server)?.stop();
  await embedded?.close();
});
const serverUrl = async () => (await (server ??= startPostgres())).url;

const onPg = (makeRunner) => async (max) => {
  const pool = new pg.Pool({ connectionString: await serverUrl(), max }).on("error", () => {});
  return { database: pool, runner: makeRunner(pool), method: "query", close: () => pool.end() };
};

const onKnex = (makeRunner) => async (max) => {
  const connection = await serverUrl();
  const knex = createKnex({ client: "pg", connection, pool: { min: 0, max }, log: { warn() {} } });
  return { database: knex, runner: makeRunner(knex), method: "raw", close: () => knex.destroy() };
};

const onPglite = (makeRunner) => () => {
  embedded ??= new PGlite();
  return { database: embedded, runner: makeRunner(embedded), method: "query", close() {} };
};

const runners = {
  "pg": onPg(pgRunner),
  "knex": onKnex(knexRunner),
  "PGlite": onPglite(pgliteRunner),
  "pg 0.1.0": onPg(firstPgRunner),
  "knex 0.1.0": onKnex(firstKnexRunner),
  "PGlite 0.1.0": onPglite(firstPgliteRunner),
  "lazy pg 0.1.0": onPg((pool) => lazyRunner(firstPgRunner(pool))),
};

async function application({ database, runner, method }) {
  const client = () => currentTransaction(runner) ?? database;
  const sql = async (text, on = client()) => (await on[method](text)).rows;
  await sql("drop table if exists items");
  // A second row with the same twin is only refused at the commit.
  await sql("create table items (id int primary key, twin int unique initially deferred)");
  const { bus, errors } = watchedBus();
  const [committed, undone] = [[], []];
  bus.on("added", afterCommit((id) => committed.push(id)));
  bus.on("added", afterRollback((id) => undone.push(id)));
  const insert = (id, on) => sql(`insert into items values (${id}, ${id})`, on);
  const sorted = (ids) => ids.toSorted((left, right) => left - right);
  return {
    ...{ database, runner, client, sql, insert, bus, errors },
    run: transactionOf(runner),
    nested: transactionOf(runner, { propagation: "nested" }),
    add: (id) => insert(id).then(() => bus.emit("added", id)),
    spoilCommit: () => sql("insert into items values (-1, 0), (-2, 0)"),
    /** What is stored, and what the listeners were told. */
    async outcome() {
      await bus.drain();
      const rows = (await sql("select id from items order by id")).map(({ id }) => id);
      return { rows, committed: sorted(committed), undone: sorted(undone) };
    },
  };
}

/** Runs a test on each runner whose name matches `only`, with an empty table `items`. */
export function testEach(name, use, { only = /./, poolSize = 10 } = {}) {
  for (const [label, open] of Object.entries(runners).filter(([label]) => only.test(label))) {
    test(`${name} (${label})`, label.includes("PGlite") ? {} : needsPostgres, async () => {
      const opened = await open(poolSize);
      try {
        await use({ ...await application(opened), label });
      } finally {
        await opened.close();
      }
    });
  }
}

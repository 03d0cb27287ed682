import type { PGlite, Transaction } from "@electric-sql/pglite";
import { aspect, createBus, onCall } from "callweave";
import {
  afterCommit,
  afterRollback,
  currentTransaction,
  outsideTransaction,
  transactional,
} from "callweave/aspects";
import { knexRunner, pgliteRunner, pgRunner } from "callweave/transactions";
import type { Knex } from "knex";
import type { Pool, PoolClient } from "pg";
import { expectType } from "./assert.ts";

declare const db: PGlite, pool: Pool, knex: Knex;
const runner = pgliteRunner(db);

const embedded = currentTransaction(runner);
const client = currentTransaction(pgRunner(pool));
const builder = currentTransaction(knexRunner(knex));
const outside = outsideTransaction(() => 1);
expectType<Transaction | undefined>()(embedded);
expectType<PoolClient | undefined>()(client);
expectType<Knex.Transaction | undefined>()(builder);
expectType<number>()(outside);

transactional((work) => db.transaction(work), {
  pointcut: { not: "find*" },
  propagation: "mandatory",
});
// @ts-expect-error: a database is no runner
transactional(db);
transactional(runner, { propagation: "nested" });
// @ts-expect-error: no such propagation
transactional(runner, { propagation: "never" });

const bus = createBus<{ "user.added": { id: number } }>();
bus.on("user.added", afterCommit((user) => expectType<{ id: number }>()(user)));
bus.on("user.*", afterRollback((_, type) => expectType<"user.added">()(type)));
// @ts-expect-error: the payload has no name
bus.on("user.added", afterCommit((user: { name: string }) => user));

const users = aspect({ add: async () => "id" }, { use: [transactional(runner)] });
onCall(users, "add", {
  return: afterCommit(({ result }) => expectType<string>()(result)),
});

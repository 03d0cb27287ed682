import type { PGlite } from "@electric-sql/pglite";
import {
  currentTransaction,
  type DatabaseRunner,
  drizzleRunner,
  knexRunner,
  kyselyRunner,
  pgliteRunner,
  pgRunner,
  prismaRunner,
  sqliteRunner,
  transactional,
  type TransactionRunner,
  typeormRunner,
} from "callweave/transactions";
import type { BetterSQLite3Database } from "drizzle-orm/better-sqlite3";
import { drizzle } from "drizzle-orm/node-postgres";
import { pgTable, text } from "drizzle-orm/pg-core";
import type { PgliteDatabase } from "drizzle-orm/pglite";
import type { Knex } from "knex";
import type { Kysely } from "kysely";
import type { Client, Pool } from "pg";
import type { DataSource, EntityManager } from "typeorm";
import { expectType } from "./assert.ts";

declare const pool: Pool, single: Client, pglite: PGlite, knex: Knex, dataSource: DataSource;
declare const kysely: Kysely<{ users: { name: string } }>;
declare const embedded: PgliteDatabase, onSqlite: BetterSQLite3Database;
const db = drizzle(pool, { schema: { users: pgTable("users", { name: text().notNull() }) } });

expectType<Pool>()(pgRunner(pool).client);
expectType<Client>()(pgRunner(single).client);
expectType<Client | undefined>()(currentTransaction(pgRunner(single)));
expectType<PGlite>()(pgliteRunner(pglite).client);
expectType<Knex>()(knexRunner(knex).client);
expectType<typeof kysely>()(kyselyRunner(kysely).client);
expectType<typeof db>()(drizzleRunner(db).client);
expectType<PgliteDatabase>()(drizzleRunner(embedded).client);
expectType<BetterSQLite3Database>()(drizzleRunner(onSqlite).client);
expectType<{ name: string }[]>()(await drizzleRunner(db).client.query.users.findMany());
expectType<DataSource>()(typeormRunner(dataSource).client);
expectType<EntityManager | undefined>()(currentTransaction(typeormRunner(dataSource)));

// The types of these two are generated, or newer than ours. The slow tests in tests/transactions
// check the real ones.
declare const prisma: { $extends: object; $transaction: object; user: { count(): number } };
declare const sqlite: { exec(sql: string): void; prepare(sql: string): { all(): object[] } };
expectType<typeof prisma>()(prismaRunner(prisma).client);
expectType<typeof sqlite>()(sqliteRunner(sqlite).client);

const runner: DatabaseRunner<typeof db> = drizzleRunner(db, { isolation: "serializable" });
expectType<number>()(await runner(async () => 1, { readOnly: true }));
transactional(runner, { isolation: "repeatable read", readOnly: true });
const retrying: TransactionRunner<typeof db> = (work, mode) =>
  runner(work, mode).catch(() => runner(work, mode));
transactional(retrying, { readOnly: true });

// @ts-expect-error: no such level
pgRunner(pool, { isolation: "snapshot" });
// @ts-expect-error: no such level
transactional(runner, { isolation: "SERIALIZABLE" });
// @ts-expect-error: a pool is no Drizzle database
drizzleRunner(pool);
// @ts-expect-error: nor is Drizzle a pool
pgRunner(db);
// @ts-expect-error: a manager is no DataSource
typeormRunner(dataSource.manager);
// @ts-expect-error: PGlite is no SQLite
sqliteRunner(pglite);
// @ts-expect-error: knex is no Kysely
kyselyRunner(knex);

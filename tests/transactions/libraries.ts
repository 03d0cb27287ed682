// Each library on each database, behind the few acts that the contract needs:
//   send(client, text)       plain SQL, giving rows
//   keep(client)             takes from the client what an application would keep, and gives
//                            functions that each insert an id through one such thing
//   transact(client, work)   the library's own transaction
import * as runners from "callweave/transactions";
import pg from "pg";
import { generatePrismaClient } from "../support/prisma.ts";
import { runtime } from "../support/runtime.ts";

const nativeSqlite = await import(runtime === "bun" ? "bun:sqlite" : "node:sqlite").catch(() => {});
/** Node 20 has none, and better-sqlite3 needs a newer one too. */
export const hasSqlite = Boolean(nativeSqlite);
export const openSqlite = () =>
  new (nativeSqlite.Database ?? nativeSqlite.DatabaseSync)(":memory:");
const openBetterSqlite = async () => new (await import("better-sqlite3")).default(":memory:");

// Nothing here listens for errors: that is the runners' job.
const pgOptions = ({ url, max, queryTimeout }) => ({
  connectionString: url,
  max,
  query_timeout: queryTimeout,
});
const poolOn = (place) => new pg.Pool(pgOptions(place));
const isMysql = ({ url }) => url?.startsWith("mysql:");

/** What the driver said, from under the library's own error. */
function driverError(error) {
  const { originalCode, table } = error.meta?.driverAdapterError?.cause ?? {};
  if (originalCode) throw Object.assign(error, { code: originalCode, table });
  const inner = error.constructor.name.startsWith("Drizzle") ? error.cause : error;
  // Bun's SQL has the SQLSTATE there.
  throw typeof inner.errno === "string" ? Object.assign(inner, { code: inner.errno }) : inner;
}

export const byQuery = {
  send: async (client, text) => (await client.query(text)).rows,
  keep: ({ query }) => [(id) => query("insert into items values ($1)", [id])],
};

export const byKnex = {
  send: (client, text) =>
    client.raw(text).then((answer) =>
      client.client.dialect === "mysql" ? answer[0] : answer.rows ?? answer
    ),
  keep(client) {
    const items = client("items");
    return [(id) => items.clone().insert({ id }), (id) => client.batchInsert("items", [{ id }])];
  },
  transact: (client, work) => client.transaction(work),
};

const bySqlite = {
  send: async (client, text) =>
    /^select[^;]*$/.test(text) ? client.prepare(text).all() : (client.exec(text), []),
  keep(client) {
    const { exec } = client;
    const insert = client.prepare("insert into items values (?, null) returning id");
    return [
      (id) => exec(`insert into items values (${id}, null)`),
      (id) => insert.all(id),
      (id) => [...insert.iterate(id)],
    ];
  },
};

async function pgPool(place) {
  const pool = poolOn(place);
  return { ...byQuery, database: pool, makeRunner: runners.pgRunner, close: () => pool.end() };
}

async function pgClient(place) {
  const client = new pg.Client(pgOptions(place));
  await client.connect();
  return { ...byQuery, database: client, makeRunner: runners.pgRunner, close: () => client.end() };
}

const pglite = ({ embedded }) => ({
  ...byQuery,
  database: embedded,
  makeRunner: runners.pgliteRunner,
  transact: (client, work) => client.transaction(work),
});

const sqlite = (open) => async () => {
  const database = await open();
  return { ...bySqlite, database, makeRunner: runners.sqliteRunner, close: () => database.close() };
};

async function knex(place) {
  const { url, max } = place;
  const [client, connection] = isMysql(place) ? ["mysql2", url] : ["pg", pgOptions(place)];
  const config = url
    ? { client, connection, pool: { min: 0, max } }
    : { client: "better-sqlite3", connection: { filename: ":memory:" }, useNullAsDefault: true };
  const database = (await import("knex")).default({ ...config, log: { warn() {} } });
  return { ...byKnex, database, makeRunner: runners.knexRunner, close: () => database.destroy() };
}

const drizzle = (driver, connect, name = "drizzle-orm") => async (place) => {
  const isSqlite = driver.includes("sqlite");
  const { sql, defineRelations } = await import(name);
  const core = await import(`${name}/${isSqlite ? "sqlite" : "pg"}-core`);
  const items = (core.pgTable ?? core.sqliteTable)("items", { id: core.integer().primaryKey() });
  const client = await connect(place);
  const tables = defineRelations
    ? { relations: defineRelations({ items }) }
    : { schema: { items } };
  const database = (await import(`${name}/${driver}`)).drizzle({ client, ...tables });
  async function send(client, text) {
    if (isSqlite && text.includes(";")) return client.$client.exec(text);
    if (isSqlite) return client[/^select/.test(text) ? "all" : "run"](sql.raw(text));
    const answer = await client.execute(text);
    return answer.rows ?? [...answer];
  }
  return {
    database,
    items,
    packageName: name,
    makeRunner: runners.drizzleRunner,
    send: (client, text) => send(client, text).catch(driverError),
    keep(client) {
      const into = client.insert(items);
      const prepared = into.values({ id: sql.placeholder("id") }).prepare("add");
      return [(id) => into.values({ id }), (id) => prepared.execute({ id })];
    },
    transact: isSqlite ? undefined : (client, work) => client.transaction(work),
    close: () =>
      driver !== "pglite" &&
      (client.unsafe ? client.end({ timeout: 0 }) : (client.end ?? client.close).call(client)),
  };
};

const kysely = (name) => async (place) => {
  const { url, max } = place;
  const { Kysely, MysqlDialect, PostgresDialect, SqliteDialect, sql } = await import(name);
  const mysql = isMysql(place) && (await import("mysql2")).default;
  const dialect = mysql
    ? new MysqlDialect({ pool: mysql.createPool({ uri: url, connectionLimit: max }) })
    : url
    ? new PostgresDialect({ pool: poolOn(place) })
    : new SqliteDialect({ database: await openBetterSqlite() });
  const database = new Kysely({ dialect });
  return {
    database,
    makeRunner: runners.kyselyRunner,
    send: async (client, text) => (await sql.raw(text).execute(client)).rows,
    keep: (client) =>
      [client, client.withSchema(mysql ? "app" : url ? "public" : "main"), client.withoutPlugins()]
        .map((each) => each.insertInto("items"))
        .map((into) => (id) => into.values({ id }).execute()),
    transact: (client, work) => client.transaction().execute(work),
    close: () => database.destroy(),
  };
};

const generated = {};
async function prisma(place) {
  const provider = isMysql(place) ? "mysql" : "postgresql";
  const PrismaClient = await (generated[provider] ??= generatePrismaClient(
    "tests/transactions/schema.prisma",
    undefined,
    provider,
  ));
  const adapter = isMysql(place)
    ? new (await import("@prisma/adapter-mariadb")).PrismaMariaDb(
      `${place.url}?connectionLimit=${place.max}`,
    )
    : new (await import("@prisma/adapter-pg")).PrismaPg(pgOptions(place));
  // As in Nest.
  class PrismaService extends PrismaClient {}
  const database = new PrismaService({
    adapter,
    transactionOptions: { maxWait: 60_000, timeout: 60_000 },
  });
  await database.$connect();
  return {
    database,
    makeRunner: runners.prismaRunner,
    send: (client, text) => client.$queryRawUnsafe(text).catch(driverError),
    keep(client) {
      const { item, item: { create } } = client;
      const extended = client.$extends({ query: { $allOperations: (on) => on.query(on.args) } });
      return [
        (id) => item.createMany({ data: [{ id }] }),
        (id) => create({ data: { id } }),
        (id) => extended.$executeRaw`insert into items (id) values (${id})`,
        (id) => client.$transaction([item.count(), create({ data: { id } })]),
      ];
    },
    transact: (client, work) => client.$transaction(work),
    close: () => database.$disconnect(),
  };
}

async function typeorm(place) {
  const { url, max, queryTimeout } = place;
  const { DataSource, EntitySchema } = await import("typeorm");
  const Item = new EntitySchema({
    name: "items",
    columns: { id: { type: Number, primary: true } },
  });
  const options = isMysql(place)
    ? { type: "mysql", url, poolSize: max }
    : url
    ? { type: "postgres", url, poolSize: max, extra: { query_timeout: queryTimeout } }
    : { type: "better-sqlite3", database: ":memory:" };
  const database = await new DataSource({ ...options, entities: [Item] }).initialize();
  // As Nest does, before there is a runner.
  const injected = database.getRepository(Item);
  return {
    database,
    injected,
    makeRunner: runners.typeormRunner,
    send: (client, text) =>
      client.query(text).then((rows) => /^delete/.test(text) ? rows[0] : rows),
    keep(client) {
      const builder = client.createQueryBuilder().insert().into(Item);
      return [
        (id) => injected.save({ id }),
        (id) => client.manager.insert(Item, { id }),
        (id) => builder.values({ id }).execute(),
      ];
    },
    transact: (client, work) => client.transaction(work),
    close: () => database.destroy(),
  };
}

const postgresJs = async ({ url, max }) =>
  (await import("postgres")).default(url, { max, onnotice() {} });

/** A pattern for the labels of all but the first driver of each library. */
export const FURTHER_DRIVERS = " on |^better-|^one pg";

/** A label that names none of PGlite, SQLite and MySQL is on a PostgreSQL server. */
export const libraries = {
  "pg": pgPool,
  "one pg client": pgClient,
  "knex": knex,
  "Drizzle": drizzle("node-postgres", poolOn),
  "Drizzle on postgres.js": drizzle("postgres-js", postgresJs),
  "Kysely": kysely("kysely"),
  "Prisma": prisma,
  "TypeORM": typeorm,
  "Drizzle 1.0 on pg": drizzle("node-postgres", poolOn, "drizzle1"),
  "Drizzle 1.0 on postgres.js": drizzle("postgres-js", postgresJs, "drizzle1"),
  "Kysely 0.29 on pg": kysely("kysely29"),
  "knex on MySQL": knex,
  "Kysely on MySQL": kysely("kysely29"),
  "Prisma on MySQL": prisma,
  "TypeORM on MySQL": typeorm,
  "PGlite": pglite,
  "Drizzle on PGlite": drizzle("pglite", ({ embedded }) => embedded),
  "Drizzle 1.0 on PGlite": drizzle("pglite", ({ embedded }) => embedded, "drizzle1"),
  ...hasSqlite && { "SQLite": sqlite(openSqlite) },
  ...runtime === "bun" && {
    "Drizzle on Bun's SQL": drizzle("bun-sql", ({ url, max }) => new Bun.SQL({ url, max })),
    "Drizzle on SQLite": drizzle("bun-sqlite", openSqlite),
  },
  ...runtime === "node" && hasSqlite && {
    "better-SQLite3": sqlite(openBetterSqlite),
    "Drizzle on SQLite": drizzle("better-sqlite3", openBetterSqlite),
    "Drizzle on SQLite, 1.0": drizzle("better-sqlite3", openBetterSqlite, "drizzle1"),
    "knex on SQLite": knex,
    "Kysely on SQLite": kysely("kysely"),
    "TypeORM on SQLite": typeorm,
  },
};

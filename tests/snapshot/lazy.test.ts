import assert from "node:assert/strict";
import { test } from "node:test";
import { snapshot } from "callweave/snapshot";
import { eq } from "drizzle-orm";
import { pgTable, text } from "drizzle-orm/pg-core";
import { drizzle } from "drizzle-orm/pg-proxy";
import Immutable from "immutable";
import { DummyDriver, Kysely, PostgresAdapter, PostgresQueryCompiler } from "kysely";
import pg from "pg";
import { DataSource } from "typeorm";

const fail = () => assert.fail("Work was started");
const assertSummaries = (values) => {
  for (const json of snapshot(values)) assert.deepEqual(Object.keys(json), ["$type"]);
};

test("a lazy sequence of Immutable is not started", () => {
  const endless = Immutable.Range(0, Infinity);
  assert.deepEqual(snapshot(endless), { $type: "Range" });
  assertSummaries([
    Immutable.Repeat("x"),
    endless.filter(fail),
    endless.toKeyedSeq().map(fail),
    Immutable.Seq([1]).map(fail),
  ]);
  assert.deepEqual(snapshot(Immutable.Map({ all: endless })).all, { $type: "Range" });
});

test("Immutable's collections show as their JSON does, and are read only up to the limit", () => {
  const values = [
    Immutable.List([1, 2]),
    Immutable.OrderedSet(["a"]),
    Immutable.Map({ a: 1, password: "hunter2" }),
    Immutable.Record({ a: 1 })(),
    Immutable.Map([[{ id: 1 }, 2]]),
  ];
  assert.deepEqual(snapshot(values), [
    [1, 2],
    ["a"],
    { $type: "Map", a: 1, password: "***" },
    { $type: "Record", a: 1 },
    { $type: "Map", entries: [[{ id: 1 }, 2]] },
  ]);
  const huge = Immutable.List([1]).setSize(2 ** 30);
  assert.deepEqual(snapshot(huge, { maxEntries: 2 }), [1, null, `[${2 ** 30 - 2} more]`]);
  assert.deepEqual(snapshot(Immutable.Map({ a: 1, b: 2, c: 3 }), { maxEntries: 1 }), {
    $type: "Map",
    a: 1,
    $more: 2,
  });
});

test("the toJSON of an iterable is called only if it just reads fields", () => {
  class Lazy {
    [Symbol.iterator]() {
      fail();
    }
    toArray() {
      return Array.from(this);
    }
  }
  class Spread extends Lazy {
    toJSON() {
      return [...this];
    }
  }
  class Indirect extends Lazy {
    toJSON() {
      return this.toArray();
    }
  }
  class Cart extends Lazy {
    #items = ["a"];
    toJSON() {
      return { items: this.#items.slice() };
    }
  }
  assertSummaries([new Spread(), new Indirect(), { [Symbol.asyncIterator]: fail, toJSON: fail }]);
  assert.deepEqual(snapshot(new Cart()), { $type: "Cart", items: ["a"] });
});

test("a cursor is not read", () => {
  class Cursor {
    client = { options: {} };
    next() {}
    [Symbol.asyncIterator]() {}
  }
  assertSummaries([new Cursor()]);
});

test("query builders and database handles show only their class", () => {
  const source = new DataSource({ type: "postgres", driver: pg });
  const users = pgTable("users", { password: text() });
  const orm = drizzle(fail);
  const kysely = new Kysely({
    dialect: {
      createAdapter: () => new PostgresAdapter(),
      createDriver: () => new DummyDriver(),
      createQueryCompiler: () => new PostgresQueryCompiler(),
    },
  });
  const builder = source.createQueryBuilder().select("id").from("users", "u");
  assert.deepEqual(snapshot(builder), { $type: "SelectQueryBuilder" });
  assertSummaries([source, source.manager, source.getRepository("users"), new pg.Pool()]);
  assertSummaries([orm, orm.select().from(users), users, eq(users.password, "hunter2")]);
  assertSummaries([kysely, kysely.selectFrom("users").selectAll()]);
});

test("a value that can write itself as SQL and as JSON is data", () => {
  class Day {
    toSQL() {}
    toJSON() {
      return "2025-01-05";
    }
  }
  assert.equal(snapshot(new Day()), "2025-01-05");
});

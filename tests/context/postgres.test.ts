import assert from "node:assert/strict";
import { after, test } from "node:test";
import { aspect, createBus } from "callweave";
import { currentContext, setActor, withContext } from "callweave/context";
import { createDurable } from "callweave/durable";
import knex from "knex";
import { PgBoss } from "pg-boss";
import { needsPostgres, startPostgres } from "../support/postgres.ts";

let started;
const serverUrl = async () => (await (started ??= startPostgres())).url;
after(async () => (await started)?.stop());

const actor = () => currentContext().actor;

test("a knex query runs in the context that returned it", needsPostgres, async () => {
  const db = knex({ client: "pg", connection: await serverUrl(), pool: { min: 0, max: 2 } });
  const seen = [];
  db.on("query", () => seen.push(actor()));
  const numbers = (name) =>
    withContext({ actor: name }, () => db.select("n").fromRaw("generate_series(1, 3) n"));
  try {
    const query = numbers("ada").where("n", 2);
    assert.ok(query instanceof db.select().constructor);
    assert.deepEqual([query.toSQL().bindings, seen], [[2], []]);
    assert.deepEqual([await query, actor(), seen.splice(0)], [[{ n: 2 }], undefined, ["ada"]]);

    // More queries than connections, so that most wait for one that another actor frees.
    const names = Array.from({ length: 12 }, (_, index) => `user-${index}`);
    await Promise.all(names.map(numbers));
    assert.deepEqual(seen.splice(0).sort(), names.sort());

    await withContext({ actor: "caller" }, async () => {
      assert.equal(await numbers("then").then(actor), "caller");
      assert.equal(await numbers("catch").where("missing", 1).catch(actor), "caller");
      await numbers("finally").finally(() => assert.equal(actor(), "caller"));
      await new Promise((done) => numbers("callback").asCallback(done));
      await withContext({ actor: "raw" }, () => db.raw("select 1"));
    });
    assert.deepEqual(seen, ["then", "catch", "finally", "callback", "raw"]);
  } finally {
    await db.destroy();
  }
});

test("a durable event carries the actor that was set before it", needsPostgres, async () => {
  const bus = createBus();
  const boss = new PgBoss(await serverUrl());
  const durable = createDurable({ boss, bus });
  const heard = {};
  durable.on("step", (name) => void (heard[name] = actor()), { name: "steps" });
  const users = aspect({ login: () => setActor("ada") }, { bus });
  durable.onCall(users, "login", { return: () => void (heard.login = actor()) }, {
    name: "logins",
  });
  try {
    await withContext({ requestId: "r1" }, async () => {
      // Even a worker that the request started takes no actor from it.
      await durable.start();
      await bus.publish("step", "before");
      users.login();
      await bus.publish("step", "after");
    });
    await withContext({ requestId: "r2" }, () => bus.publish("step", "other"));
    await bus.publish("step", "outside");
    await durable.drain();
    const nobody = { before: undefined, other: undefined, outside: undefined };
    assert.deepEqual(heard, { ...nobody, login: "ada", after: "ada" });
  } finally {
    await durable.stop();
    await boss.stop();
  }
});

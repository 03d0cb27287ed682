// `auditChanges` as advice: when it reads, and what becomes of the call.
import assert from "node:assert/strict";
import { test } from "node:test";
import { advise, aspect } from "callweave";
import { cached, validate, withPolicy } from "callweave/aspects";
import { auditCalls, auditChanges, createAuditMemory } from "callweave/audit";
import { pgRunner, transactional } from "callweave/transactions";
import { handleAll, handleWhen, retry } from "cockatiel";
import pg from "pg";
import * as v from "valibot";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { added, audited, changed } from "./changes-set-up.ts";

test("read gets the validated arguments, and after a return the result", async () => {
  const rows = new Map();
  const seen = [];
  function read({ args, result }) {
    seen.push([args.pop(), result]);
    return result && Promise.resolve(rows.get(result));
  }
  const { advised, records } = audited({ create: async (name) => rows.set(1, { name }).size }, [
    auditChanges({ pointcut: "create", read }),
    validate({ pointcut: "create", args: [v.pipe(v.string(), v.trim())] }),
  ]);
  assert.equal(await advised.create(" Ada "), 1);
  await assert.rejects(advised.create(5));
  assert.deepEqual(seen, [["Ada", undefined], ["Ada", 1]]);
  assert.deepEqual((await records()).map(({ changes }) => changes), [
    [added(["name"], "Ada")],
    undefined,
  ]);
});

test("a sync method stays sync, and what it did before it threw is recorded", async () => {
  const row = { a: 1, b: 1 };
  function edit(fails) {
    row.a++;
    if (fails) throw new RangeError("half way");
    return ++row.b;
  }
  const { advised, records } = audited({ edit }, [
    auditChanges({ pointcut: "edit", read: () => row }),
  ]);
  assert.equal(advised.edit(false), 2);
  assert.throws(() => advised.edit(true), RangeError);
  assert.deepEqual((await records()).map(({ changes }) => changes), [
    [changed(["a"], 1, 2), changed(["b"], 1, 2)],
    [changed(["a"], 2, 3)],
  ]);
});

test("a creation that throws does not claim that nothing changed", async () => {
  const { advised, records } = audited({ create: assert.fail }, [
    auditChanges({ pointcut: "create", read: ({ result }) => result }),
  ]);
  assert.throws(() => advised.create("half way"), /half way/);
  const [{ outcome, changes, changesError }] = await records();
  assert.deepEqual([outcome, changes, changesError], ["throw", undefined, undefined]);
});

test("the second read waits until a lazy result has run", async () => {
  const row = { count: 0 };
  const service = {
    *count() {
      yield ++row.count;
      yield ++row.count;
    },
  };
  const { advised, records } = audited(service, [
    auditChanges({ pointcut: "count", read: () => row }),
  ]);
  assert.deepEqual([...advised.count()], [1, 2]);
  assert.deepEqual((await records())[0].changes, [changed(["count"], 0, 2)]);
});

test("a read that fails, before or after, is said in the record and the call goes on", async () => {
  for (const failing of [1, 2]) {
    for (const fail of [(error) => Promise.reject(error), assert.fail]) {
      let count = 0;
      const read = ({ args }) =>
        ++count === failing ? fail(new Error(`no row for ${args[0]}`)) : {};
      const { advised, records } = audited({ edit: async (password) => password.length }, [
        auditChanges({ pointcut: "edit", read }),
      ]);
      assert.equal(await advised.edit("hunter2"), 7);
      const [{ outcome, changes, changesError }] = await records();
      assert.deepEqual([outcome, changes, changesError.message], [
        "return",
        undefined,
        "no row for ***",
      ]);
    }
  }
});

test("a call that ends before its method does has no list of changes", async () => {
  const { advised, records } = audited({ edit: () => new Promise(() => {}) }, [
    { around: (_, proceed) => Promise.race([proceed(), Promise.reject(new Error("Too slow"))]) },
    auditChanges({ pointcut: "edit", read: () => ({}) }),
  ]);
  await assert.rejects(advised.edit(), /Too slow/);
  assert.match((await records())[0].changesError.message, /Cannot tell what Shop.edit changed/);
});

test("a retry keeps what an earlier attempt changed", async () => {
  const row = { tries: 0 };
  const edit = async () => assert.equal(++row.tries, 3);
  const { advised, records } = audited({ edit }, [
    auditChanges({ pointcut: "edit", read: async () => row }),
    withPolicy(retry(handleAll, { maxAttempts: 3 }), { pointcut: "edit" }),
  ]);
  await advised.edit();
  assert.deepEqual((await records())[0].changes, [changed(["tries"], 0, 3)]);
});

test("read may use the service itself, through its cache, and is not audited", async () => {
  let row = { price: 1 };
  const cache = cached({ pointcut: "find" });
  const { advised, records } = audited({
    find: async () => ({ ...row }),
    edit: async (price) => void (row = { price }),
  }, [
    auditChanges({ pointcut: "*", read: () => advised.find() }),
    cache,
    cache.evict({ pointcut: "edit" }),
  ]);
  await advised.edit(2);
  assert.deepEqual((await records()).map(({ method, changes }) => [method, changes]), [
    ["edit", [changed(["price"], 1, 2)]],
  ]);
});

test("two aspects add to one record, and each listener masks by its own rules", async () => {
  const [from, to] = [{ balance: 10 }, { balance: 0 }];
  const { advised, bus, records } = audited({ move: () => void (from.balance--, to.balance++) }, [
    auditChanges({ pointcut: "move", read: () => ({ from }) }),
    auditChanges({ pointcut: "move", read: () => ({ to }) }),
  ]);
  const store = createAuditMemory();
  auditCalls(bus, { store, redact: ["balance"] });
  advised.move();
  assert.deepEqual((await records())[0].changes, [
    changed(["from", "balance"], 10, 9),
    changed(["to", "balance"], 0, 1),
  ]);
  assert.deepEqual((await store.query()).records[0].changes.map(({ to }) => to), ["***", "***"]);
});

test("a set-up that cannot work is refused", async () => {
  const read = async () => ({});
  assert.throws(() => auditChanges({ read }), /Cannot audit changes: pointcut must/);
  assert.throws(() => auditChanges({ pointcut: "edit" }), /read must/);
  assert.throws(() => auditChanges({ pointcut: "edit", read, redact: [] }), /redact/);
  const unheard = aspect({ edit: assert.fail }, { name: "Shop" });
  assert.throws(
    () => advise(unheard, auditChanges({ pointcut: "eidt", read })),
    /Did you mean "edit"/,
  );
  advise(unheard, auditChanges({ pointcut: "edit", read }));
  assert.throws(() => unheard.edit(), /Shop.edit: nothing records the call/);
  const { advised } = audited({ edit: () => 1 }, [auditChanges({ pointcut: "edit", read })]);
  await assert.rejects(advised.edit(), /read is async, and the method is not/);
});

test("on PostgreSQL it reads inside the transaction", needsPostgres, async () => {
  const server = await startPostgres();
  const pool = new pg.Pool({ connectionString: server.url });
  const runner = pgRunner(pool);
  const query = async (sql, ...values) => (await runner.client.query(sql, values)).rows[0];
  const lock = () => query("select price from items for update");
  const reset = () => query("update items set price = 10");
  const service = {
    add: (amount) => query("update items set price = price + $1 returning price", amount),
  };
  const inTransaction = transactional(runner, { pointcut: "add" });
  const reading = (read) => auditChanges({ pointcut: "add", read });
  try {
    await query("create table items (price int check (price > 0))");
    await query("insert into items values (10)");

    for (const order of ["first", "last"]) {
      await reset();
      const ids = [];
      const read = async () => (ids.push((await query("select txid_current() id")).id), lock());
      const use = [reading(read), inTransaction];
      const store = createAuditMemory();
      const shop = aspect({ ...service }, { use: order === "first" ? use : use.reverse() });
      auditCalls(shop, { store });
      await Promise.all([1, 1, 1, 1, 1].map(shop.add));
      assert.equal(new Set(ids).size, 5, `one transaction a call, with auditChanges ${order}`);
      const { records } = await store.query();
      assert.deepEqual(
        records.map(({ changes: [{ from, to }] }) => `${from}-${to}`).sort(),
        ["10-11", "11-12", "12-13", "13-14", "14-15"],
      );
    }

    // A failed statement keeps its error, and the read that it aborted is no failure of its own.
    const failing = audited({ ...service }, [reading(lock), inTransaction]);
    await assert.rejects(failing.advised.add(-100), { code: "23514" });
    const [record] = await failing.records();
    assert.deepEqual([record.changes, record.changesError], [undefined, undefined]);

    // A read that aborts the transaction gives the caller its error, so that a retry can go by it.
    await reset();
    let count = 0;
    const flaky = () => ++count === 1 ? query("select 1 / 0") : lock();
    const retried = audited({ ...service }, [
      withPolicy(retry(handleWhen(({ code }) => code === "22012"), { maxAttempts: 1 }), {
        pointcut: "add",
      }),
      reading(flaky),
      inTransaction,
    ]);
    await retried.advised.add(1);
    assert.deepEqual((await retried.records())[0].changes, [changed(["price"], 10, 11)]);

    // After a rollback the next attempt reads anew, since others may have written meanwhile.
    await reset();
    let attempts = 0;
    const add = (amount) => service.add(amount).then(() => assert.equal(++attempts, 2));
    const overtaken = audited({ add }, [
      { around: (_, proceed) => proceed().catch(() => service.add(100).then(() => proceed())) },
      reading(lock),
      inTransaction,
    ]);
    await overtaken.advised.add(1);
    assert.deepEqual((await overtaken.records())[0].changes, [changed(["price"], 110, 111)]);
  } finally {
    await pool.end();
    await server.stop();
  }
});

// A record tells the fate of its transaction, in a store on the same database and in any other.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { PGlite } from "@electric-sql/pglite";
import { aspect, createBus } from "callweave";
import {
  auditCalls,
  auditChanges,
  auditListener,
  createAuditMemory,
  openAuditPostgres,
} from "callweave/audit";
import { withContext } from "callweave/context";
import { pgliteRunner, pgRunner, transactional } from "callweave/transactions";
import pg from "pg";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { sleep } from "../support/runtime.ts";
import { key } from "./samples.ts";

let server, embedded;
const pools = [];
async function newPool(options, name = "postgres") {
  const { url } = await (server ??= startPostgres());
  const pool = new pg.Pool({ connectionString: url.replace(/postgres$/, name), ...options });
  return pools.push(pool), pool;
}
after(async () => {
  await Promise.all(pools.map((pool) => pool.end()));
  await (await server)?.stop();
  await embedded?.close();
});

const fail = () => Promise.reject(new Error("refused"));
let tables = 0;

/** `app.run(work)` and its kin are audited calls with a transaction. `app.add(id)` only joins. */
async function setUp(database, { storeOn = database, runner, use = [], ...options } = {}) {
  runner ??= (database instanceof PGlite ? pgliteRunner : pgRunner)(database);
  const [items, table] = [`items_${++tables}`, `audit_${tables}`];
  await database.query(`create table ${items} (id int unique initially deferred)`);
  const store = storeOn
    ? await openAuditPostgres(storeOn, { table, key, ...options })
    : createAuditMemory();
  const errors = [];
  const bus = createBus({ onError: (error) => errors.push(error) });
  const inside = (pointcut, more) => transactional(runner, { pointcut, ...more });
  const app = aspect({
    add: async (id) => void await database.query(`insert into ${items} values (${id})`),
    run: async (work) => await work(),
    nested: async (work) => await work(),
    apart: async (work) => await work(),
    lenient: async (work) => await work(),
    look: async (work) => await work(),
  }, {
    bus,
    use: [
      ...use,
      inside("run"),
      inside("nested", { propagation: "nested" }),
      inside("apart", { propagation: "requiresNew" }),
      inside("lenient", { rollbackOn: () => false }),
      inside("look", { readOnly: true }),
    ],
  });
  auditCalls(bus, { store });
  bus.on("item.*", auditListener({ store }));
  const count = async (from) => (await database.query(`select 1 from ${from}`)).rows.length;

  /** Such as "add 1 (rolled back)". */
  async function trail() {
    await bus.drain();
    assert.deepEqual([errors, (await store.verify()).firstBad], [[], undefined]);
    if (storeOn === database) assert.equal(await count(`${table}_staged`), 0);
    return (await store.query()).records.map(({ type, method, args, outcome, rolledBack }) =>
      [type ?? method, args?.id, outcome === "throw" && "threw", rolledBack && "(rolled back)"]
        .filter(Boolean).join(" ")
    );
  }
  return { app, bus, store, errors, trail, count, items, table };
}

const places = {
  "the same PostgreSQL": [async (options) => setUp(await newPool(), options), needsPostgres],
  "the same PGlite": [(options) => setUp(embedded ??= new PGlite(), options), {}],
  "memory": [(options) => setUp(embedded ??= new PGlite(), { storeOn: null, ...options }), {}],
};

for (const [place, [open, testOptions]] of Object.entries(places)) {
  const check = (title, run) => test(`in ${place}: ${title}`, testOptions, run);

  check("calls and events are marked if their transaction or savepoint fails", async () => {
    const { app, bus, trail } = await open();
    const add = (id) => app.add(id).then(() => bus.publish("item.added"));
    await assert.rejects(app.run(() => add(1).then(fail)));
    await app.run(async () => {
      await app.nested(() => add(2).then(fail)).catch(() => {});
      await app.nested(() => app.add(3));
    });
    await assert.rejects(app.run(() => app.nested(() => app.add(4)).then(fail)));
    assert.deepEqual(await trail(), [
      "add 1 (rolled back)",
      "item.added (rolled back)",
      "run threw (rolled back)",
      "add 2 (rolled back)",
      "item.added (rolled back)",
      "nested threw (rolled back)",
      "add 3",
      "nested",
      "run",
      "add 4 (rolled back)",
      "nested (rolled back)",
      "run threw (rolled back)",
    ]);
  });

  check("a commit that is refused marks all, and an error that commits marks none", async () => {
    const { app, trail } = await open();
    await assert.rejects(app.run(() => app.add(1).then(() => app.add(1))), /duplicate/);
    await trail();
    await assert.rejects(app.lenient(() => app.add(2).then(fail)), /refused/);
    await app.look(() => 1);
    assert.deepEqual(await trail(), [
      "add 1 (rolled back)",
      "add 1 (rolled back)",
      "run threw (rolled back)",
      "add 2",
      "lenient threw",
      "look",
    ]);
  });

  check(
    "a call that is tried again has one record, and its first attempt's work is marked",
    async () => {
      const retry = {
        pointcut: "run",
        order: -1e6,
        around: (_call, proceed) => proceed().catch(() => proceed()),
      };
      const { app, trail } = await open({ use: [retry] });
      let id = 1;
      await app.run(() => app.add(1).then(() => app.add(id++)));
      assert.deepEqual((await trail()).sort(), [
        "add 1",
        "add 1 (rolled back)",
        "add 1 (rolled back)",
        "add 2",
        "run",
      ]);
    },
  );

  check("a call that has timed out waits for the fate of its transaction", async () => {
    let [giveUp, goOn, transaction] = [];
    const around = (_call, proceed) =>
      Promise.race([transaction = proceed(), new Promise((_, reject) => giveUp = reject)]);
    const { app, trail } = await open({ use: [{ pointcut: "run", order: -1e6, around }] });
    await assert.rejects(
      app.run(() => (giveUp(new Error("late")), new Promise((_, reject) => goOn = reject))),
    );
    goOn(new Error("refused"));
    await assert.rejects(transaction);
    assert.deepEqual(await trail(), ["run threw (rolled back)"]);
  });

  check(
    "drain inside a transaction does not wait for its end, and a query sees it after",
    async () => {
      const { app, bus, store } = await open();
      await app.run(() => app.add(1).then(bus.drain));
      assert.equal((await store.query()).total, 2);
    },
  );

  check(
    "an erasure inside a transaction is refused, and one after it takes its records",
    async () => {
      const { app, store, trail } = await open();
      const erase = () => store.erase({ actor: "zoe" });
      await withContext(
        { actor: "zoe" },
        () => app.run(() => assert.rejects(erase(), /inside a transaction/)),
      );
      assert.deepEqual(await erase(), { erased: 1 });
      assert.deepEqual(await trail(), ["", "audit.erased"]);
    },
  );

  check("a call's changes commit with it", async () => {
    const read = () => app.count(app.items);
    const app = await open({ use: [auditChanges({ pointcut: "run", read })] });
    await app.app.run(() => app.app.add(1));
    await app.trail();
    const { records } = await app.store.query({ method: "run" });
    assert.deepEqual(records.map(({ changes }) => changes), [[{ path: [], from: 0, to: 1 }]]);
  });
}

test(
  "a transaction of its own keeps its records unmarked when the outer one fails",
  needsPostgres,
  async () => {
    const { app, trail } = await setUp(await newPool());
    await assert.rejects(app.run(() => app.apart(() => app.add(1)).then(fail)));
    assert.deepEqual(await trail(), ["add 1", "apart", "run threw (rolled back)"]);
  },
);

test(
  "transactions commit with their records while another holds the chain's lock",
  needsPostgres,
  async () => {
    const pool = await newPool();
    const { app, trail, count, table } = await setUp(pool);
    const holder = await pool.connect();
    await holder.query("begin");
    await holder.query("select pg_advisory_xact_lock(hashtextextended($1, 0))", [
      `callweave audit "${table}"`,
    ]);
    await Promise.all([1, 2, 3].map((id) => app.run(() => app.add(id))));
    assert.deepEqual([await count(`${table}_staged`), await count(table)], [6, 0]);
    await holder.query("rollback").finally(holder.release);
    assert.equal((await trail()).length, 6);
  },
);

test("serializable transactions do not conflict over their records", needsPostgres, async () => {
  const pool = await newPool({ max: 4 });
  const { app, bus, store } = await setUp(pool, {
    runner: pgRunner(pool, { isolation: "serializable" }),
  });
  await Promise.all(Array.from({ length: 100 }, () => app.run(() => sleep(1))));
  await bus.drain();
  assert.equal((await store.verify()).count, 100);
});

test(
  "a commit whose answer is lost leaves its records once, and unmarked",
  needsPostgres,
  async () => {
    const pool = await newPool();
    let isLossy = true;
    pool.on("connect", (client) => {
      const query = client.query.bind(client);
      client.query = (text, ...rest) => {
        if (text !== "commit" || !isLossy) return query(text, ...rest);
        isLossy = false;
        // The server gets to the commit only after the client has given up on it.
        query("select pg_sleep(0.2); commit").catch(() => {});
        client.query = () => Promise.reject(new Error("Connection terminated"));
        return client.query();
      };
    });
    // A pool ends a broken client at once, and would take the commit with it.
    pool.on("acquire", (client) => {
      const end = client.end.bind(client);
      client.end = (...args) => void setTimeout(() => end(...args), 400);
    });
    const { app, trail, count, items } = await setUp(pool, { storeOn: await newPool() });
    await assert.rejects(app.run(() => app.add(1)), /terminated/);
    assert.deepEqual([await trail(), await count(items)], [["add 1", "run"], 1]);
  },
);

test("work does not commit where its records cannot", needsPostgres, async () => {
  const pool = await newPool();
  const { app, trail, count, items, table } = await setUp(pool);
  await pool.query(`alter table ${table}_staged add check (entry = '')`);
  await assert.rejects(app.run(() => app.add(1)), { code: "23514" });
  assert.deepEqual([await trail(), await count(items)], [[
    "add 1 (rolled back)",
    "run threw (rolled back)",
  ], 0]);
});

test(
  "a table of the same name in another database gets none of the records",
  needsPostgres,
  async () => {
    const pool = await newPool();
    await pool.query("create database elsewhere");
    const twin = await openAuditPostgres(pool, { table: `audit_${tables + 1}`, key });
    const { app, trail } = await setUp(pool, { storeOn: await newPool({}, "elsewhere") });
    await app.run(() => app.add(1));
    assert.deepEqual([await trail(), (await twin.query()).total], [["add 1", "run"], 0]);
  },
);

test("a transaction under another role or search path still commits", needsPostgres, async () => {
  const pool = await newPool();
  const warnings = [];
  const { app, trail, store } = await setUp(pool, { onWarning: (text) => warnings.push(text) });
  await pool.query("create role visitor");
  for (const setting of ["role visitor", "role visitor", "search_path = nowhere"]) {
    await app.run(() => pool.query(`set local ${setting}`));
  }
  assert.deepEqual(await trail(), ["run", "run", "run"]);
  // Only a record that was staged has an id.
  assert.deepEqual((await store.query()).records.map(({ id }) => id !== undefined), [
    false,
    false,
    true,
  ]);
  assert.match(
    warnings.join(),
    /^Audit records are stored after .* insert on public."audit_\d+_staged".$/,
  );
});

test("a failure to store a held record goes to onError, and drain cannot hang on one", async () => {
  const errors = [];
  const bus = createBus({ onError: (error) => errors.push(error) });
  const store = { append: fail };
  const jobs = aspect({ step() {} }, { bus });
  const unit = aspect({ of: async (work) => work() }, { use: [transactional((work) => work({}))] });
  auditCalls(bus, { store });
  bus.on("job.*", auditListener({ store }));
  await assert.rejects(unit.of(() => (jobs.step(), bus.publish("job.done").then(fail))));
  await bus.drain();
  assert.deepEqual(
    errors.map(({ entry }) => [entry.type ?? entry.method, entry.rolledBack]).sort(),
    [["job.done", true], ["step", true]],
  );

  const memory = createAuditMemory();
  bus.on("note.*", auditListener({ store: memory, timeoutMs: 5 }));
  await unit.of(() => (bus.emit("note.taken"), bus.drain()));
  assert.equal((await memory.query()).total, 1);
});

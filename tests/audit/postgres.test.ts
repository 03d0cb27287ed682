import assert from "node:assert/strict";
import { chmodSync, renameSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { openAuditPostgres } from "callweave/audit";
import pg from "pg";
import { callweave, outputOf, startPlain } from "../cli/callweave.ts";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { inTemporaryFolder, sleep } from "../support/runtime.ts";
import { withProgram } from "./children.ts";
import { appendAll, at, call, calls, key, sequences, timed } from "./samples.ts";
import { newTable, restore, restoreReleased, testTables } from "./table-checks.ts";

let server, pool;
async function getPool() {
  server ??= await startPostgres({
    default_transaction_isolation: "serializable",
    timezone: "Asia/Tokyo",
  });
  return pool ??= new pg.Pool({ connectionString: server.url }).on("error", () => {});
}
after(async () => {
  await pool?.end();
  await server?.stop();
});

testTables("PostgreSQL", getPool, needsPostgres);

test("three processes share one chain, without duplicates", needsPostgres, async () => {
  await getPool();
  const table = newTable();
  const run = (file, actor) => outputOf(startPlain(file, [server.url, table, actor]));
  const runs = await withProgram(
    "append-to-table",
    (file) => Promise.all(["a", "b", "c"].map((actor) => run(file, actor))),
  );
  for (const { code, stderr } of runs) assert.equal(code, 0, stderr);
  const store = await openAuditPostgres(pool, { table, key });
  assert.deepEqual(await store.verify(), { ok: true, count: 500, head: await store.head() });
  assert.equal((await store.query({ actor: "b" })).total, 150);
});

test("stores that open together create the table once", needsPostgres, async () => {
  await getPool();
  for (let round = 0; round < 3; round++) {
    const table = newTable();
    const stores = await Promise.all(
      Array.from({ length: 6 }, () => openAuditPostgres(pool, { table })),
    );
    await Promise.all(stores.map((store) => appendAll(store, calls(5))));
    assert.equal((await stores[0].verify()).count, 30);
  }
});

test("verify and prune outlast a lost connection at any statement", needsPostgres, async () => {
  await getPool();
  const lost = Object.assign(new Error("lost"), { code: "ECONNRESET" });
  let untilLoss = Infinity;
  const store = await openAuditPostgres({
    query: (...args) => untilLoss-- === 0 ? Promise.reject(lost) : pool.query(...args),
    connect: () => pool.connect(),
  }, { table: newTable() });
  await appendAll(store, timed(3));
  for (const statement of [0, 1]) {
    untilLoss = statement;
    assert.equal((await store.verify()).ok, true);
    untilLoss = statement;
    assert.equal((await store.prune({ before: at(statement + 2) })).removed, 1);
  }
});

test("a commit whose answer is lost is not stored twice", needsPostgres, async () => {
  await getPool();
  let losses = 0;
  const lossy = {
    query: (...args) => pool.query(...args),
    async connect() {
      const client = await pool.connect();
      return {
        release: (destroy) => client.release(destroy),
        async query(text, values) {
          const result = await client.query(text, values);
          if (text === "commit" && losses-- > 0) {
            throw new Error("Connection terminated unexpectedly");
          }
          return result;
        },
      };
    },
  };
  const store = await openAuditPostgres(lossy, { table: newTable() });
  losses = 1;
  await appendAll(store, calls(3));
  assert.equal(losses, -1);
  assert.equal((await store.verify()).count, 3);
});

test("a role that may only select and insert can write", needsPostgres, async () => {
  const table = newTable();
  await openAuditPostgres(await getPool(), { table });
  await pool.query(`create role writer login; grant select, insert on ${table} to writer`);
  const limited = new pg.Pool({ connectionString: server.url.replace("postgres@", "writer@") });
  try {
    const { message } = await openAuditPostgres(limited, { table }).catch((error) => error);
    await pool.query(message.split("lacks rights on the tables beside it. Run: ")[1]);
    const store = await openAuditPostgres(limited, { table });
    await store.append(call({ actor: "ada" }));
    await assert.rejects(store.erase({ actor: "ada" }), { code: "42501" });
    await assert.rejects(store.prune({ before: at(1) }), { code: "42501" });
    await pool.query(`revoke insert on ${table} from writer`);
    await assert.rejects(
      store.append(call()),
      /Cannot append to the audit table .*: permission denied/,
    );
    assert.equal((await store.verify()).count, 1);
  } finally {
    await limited.end();
  }
});

test("appends ride out a crash of the server", needsPostgres, async () => {
  const store = await openAuditPostgres(await getPool(), { table: newTable() });
  let isRestarted = false;
  const restart = server.restart("immediate").finally(() => isRestarted = true);
  const acknowledged = [];
  let failures = 0;
  for (let index = 0, left = 3; left > 0; index++, left -= isRestarted) {
    await store.append(call({ args: { index } })).then(
      () => acknowledged.push(index),
      () => failures++,
    );
  }
  await restart;
  const { records } = await store.query({ limit: 10_000 });
  assert.deepEqual(records.map(({ args }) => args.index), acknowledged);
  assert.equal((await store.verify()).ok, true);
  // On a loaded machine the restart may outlast one append's retries.
  assert.ok(failures <= 1 && acknowledged.length >= 2, `${failures} failures`);
});

/** Calls `use(own, failed)` with a pool of its own. `failed(code)` waits for it to meet that failure. */
async function withPool(options, use) {
  await getPool();
  const own = new pg.Pool(options.host ? options : { connectionString: server.url, ...options });
  const codes = new Set();
  const noting = (promise) =>
    promise.catch((error) => (codes.add(error.code), Promise.reject(error)));
  const watched = {
    query: (...args) => own.query(...args),
    async connect() {
      const client = await noting(own.connect());
      return { release: client.release, query: (...args) => noting(client.query(...args)) };
    },
  };
  try {
    await use(watched, async (code) => {
      while (!codes.has(code)) await sleep(5);
    });
  } finally {
    await own.end();
  }
}

for (const [setting, code] of [["lock_timeout", "55P03"], ["statement_timeout", "57014"]]) {
  test(
    `appends wait out a locked table despite ${setting}`,
    needsPostgres,
    () =>
      withPool({ max: 1 }, async (own, failed) => {
        const table = newTable();
        const store = await openAuditPostgres(own, { table });
        await own.query(`set ${setting} = 50`);
        const holder = await pool.connect();
        await holder.query(`begin; lock table ${table}`);
        const appended = appendAll(store, calls(3));
        await failed(code);
        await holder.query("rollback").finally(holder.release);
        await appended;
        assert.equal((await store.verify()).count, 3);
      }),
  );
}

test(
  "appends leave connections to a server that has become read-only",
  needsPostgres,
  () =>
    withPool({ max: 10 }, async (own, failed) => {
      const store = await openAuditPostgres(own, { table: newTable() });
      const stale = await Promise.all([1, 2, 3].map(own.connect));
      for (const client of stale) {
        await client.query("set default_transaction_read_only = on").finally(client.release);
      }
      await Promise.all([failed("25006"), appendAll(store, calls(3))]);
      assert.equal((await store.verify()).count, 3);
    }),
);

test(
  "appends wait for a Unix socket that is missing",
  needsPostgres,
  () =>
    inTemporaryFolder(async (host) => {
      chmodSync(host, 0o777);
      const { url, stop } = await startPostgres({ unix_socket_directories: host });
      const { port } = new URL(url);
      const socket = join(host, `.s.PGSQL.${port}`);
      await withPool({ host, port, user: "postgres", maxUses: 1 }, async (own, failed) => {
        const store = await openAuditPostgres(own);
        renameSync(socket, `${socket}.away`);
        const appended = appendAll(store, calls(3));
        await failed("ENOENT");
        renameSync(`${socket}.away`, socket);
        await appended;
        assert.equal((await store.verify()).count, 3);
      }).finally(stop);
    }),
);

for (const encoding of ["LATIN1", "WIN1252", "SQL_ASCII"]) {
  test(`a database in ${encoding} stores and finds any text`, needsPostgres, async () => {
    await (await getPool()).query(
      `create database "${encoding}" encoding ${encoding} template template0`,
    );
    await withPool({ connectionString: server.url.replace(/postgres$/, encoding) }, async (own) => {
      await restoreReleased(own);
      const store = await openAuditPostgres(own, { table: "released", key });
      const texts = ["5 €", "注文", "請求", "😀", "\\u20ac", "\\€", "nul\0", "José", "é€"];
      const entries = texts.map((text) => ({
        id: text,
        time: at(9),
        actor: text,
        context: { requestId: text },
        type: `<${text}>`,
        payload: { [text]: text },
        outcome: "event",
      }));
      await appendAll(store, [...entries, call({ id: "événement-0" })]);
      const again = await openAuditPostgres(own, { table: "released", key });
      await appendAll(again, entries);
      for (const [index, text] of texts.entries()) {
        for (const filter of [{ actor: text }, { requestId: text }, { type: `*<${text}*` }]) {
          const { records } = await again.query({ ...filter, outcome: "event" });
          assert.deepEqual(records.map(({ payload }) => payload), [entries[index].payload]);
        }
      }
      assert.deepEqual(sequences(await again.query({ type: "*ac*" })), [9]);
      assert.equal((await again.query({ actor: "José", method: "Café.ré*" })).total, 4);
      const fresh = await openAuditPostgres(own, { table: "released", key, readOnly: true });
      assert.equal((await fresh.verify()).count, 4 + texts.length);
    });
  });
}

test("a row that a trigger or a policy refuses fails alone", needsPostgres, async () => {
  const table = newTable();
  await openAuditPostgres(await getPool(), { table });
  await pool.query(`
    create role tenant login; 
    grant select, insert, update, delete on ${table}, ${table}_keys, ${table}_staged to tenant;
    alter table ${table} enable row level security;
    create policy reading on ${table} for select using (true);
    create policy writing on ${table} for insert with check (actor is distinct from 'foreign');
    create function refuse() returns trigger language plpgsql as $$ begin raise 'no'; end $$;
    create trigger refusing before insert on ${table} for each row when (new.actor = 'odd')
      execute function refuse()`);
  await withPool({ connectionString: server.url.replace("postgres@", "tenant@") }, async (own) => {
    const store = await openAuditPostgres(own, { table });
    const outcomes = await Promise.allSettled(
      ["ada", "foreign", "bob", "odd"].map((actor) => store.append(call({ actor }))),
    );
    const codes = outcomes.map(({ reason }) => reason?.code);
    assert.deepEqual(codes, [undefined, "42501", undefined, "P0001"]);
    await assert.rejects(store.prune({ before: at(1) }), /keeps its rows from being deleted/);
    await assert.rejects(store.erase({ actor: "ada" }), /keeps its rows from being updated/);
    assert.equal((await store.verify()).count, 2);
  });
});

test("a prune that is cut off, or overtakes a reader, shows no fault", needsPostgres, async () => {
  const table = newTable();
  const store = await openAuditPostgres(await getPool(), { table });
  const idle = await openAuditPostgres(pool, { table });
  await idle.append(call());
  await appendAll(store, timed(5600));

  let deletes = 0;
  const dying = {
    query: (...args) => pool.query(...args),
    async connect() {
      const client = await pool.connect();
      const query = (text, values) =>
        text.includes("delete from") && ++deletes === 2
          ? Promise.reject(new Error("killed"))
          : client.query(text, values);
      return { query, release: client.release };
    },
  };
  const doomed = await openAuditPostgres(dying, { table });
  await assert.rejects(doomed.prune({ before: at(5591) }), /Cannot prune .*: killed/);
  assert.equal((await idle.verify()).count, 602);

  let pages = 0;
  const overtaken = await openAuditPostgres({
    connect: () => pool.connect(),
    async query(text, values) {
      if (text.includes("between") && ++pages === 2) await store.prune({ before: at(5591) });
      return pool.query(text, values);
    },
  }, { table, readOnly: true });
  const { count, pruned } = await overtaken.verify();
  assert.deepEqual([count, pruned?.sequence], [12, 5591]);
});

test("a released table's roles go on once its owner has migrated it", needsPostgres, async () => {
  const table = newTable();
  await restore(await getPool(), "2acbdbf/table.sql", table);
  await pool.query(`create role app login; grant select, insert on ${table} to app;
    create role keeper login; grant select, insert, update, delete on ${table} to keeper`);
  const as = (role, use) =>
    withPool({ connectionString: server.url.replace("postgres@", `${role}@`) }, use);
  await as("app", async (own) => {
    await assert.rejects(
      openAuditPostgres(own, { table, key }),
      /"callweave audit migrate" once as its owner/,
    );
    const env = { CALLWEAVE_AUDIT_KEY: key };
    const { stdout, stderr } = await callweave(["audit", "migrate", server.url, "--table", table], {
      env,
    });
    assert.equal(stdout, "The trail is up to date.\n", stderr);
    const store = await openAuditPostgres(own, { table, key });
    await store.append(call({ context: { tenant: "globex" } }));
    assert.equal((await store.query({ context: { tenant: "globex" } })).total, 4);
  });
  await as("keeper", async (own) => {
    const store = await openAuditPostgres(own, { table, key });
    assert.equal((await store.erase({ actor: "bob" })).erased, 3);
    assert.equal((await store.prune({ before: at(5) })).removed, 2);
    assert.equal((await store.verify()).erased, 2);
  });
});

test("a reader that an erasure overtakes reads on to its checkpoint", needsPostgres, async () => {
  const table = newTable();
  const store = await openAuditPostgres(await getPool(), { table, key });
  await appendAll(store, calls(600, (index) => index === 599 && { actor: "zoe" }));
  let pages = 0;
  const overtaken = await openAuditPostgres({
    connect: () => pool.connect(),
    async query(text, values) {
      if (text.includes("between") && ++pages === 2) await store.erase({ actor: "zoe" });
      return pool.query(text, values);
    },
  }, { table, key, readOnly: true });
  assert.deepEqual(await overtaken.verify(), {
    ok: true,
    count: 601,
    erased: 1,
    head: await store.head(),
  });
});

test(
  "a query or an erasure by subject or context reads no table whole",
  needsPostgres,
  async () => {
    const table = newTable();
    const plans = [];
    await getPool();
    const store = await openAuditPostgres({
      connect: () => pool.connect(),
      async query(text, values) {
        if (text.includes("::uuid")) {
          const { rows } = await pool.query(`explain ${text}`, values);
          plans.push(rows.map((row) => row["QUERY PLAN"]).join("\n"));
        }
        return pool.query(text, values);
      },
    }, { table });
    await appendAll(
      store,
      timed(12_000, (index) => ({
        subjects: [`invoice:${index % 2000}`],
        context: { tenant: `t${index % 200}`, region: `r${index % 100}` },
      })),
    );
    await pool.query(`vacuum analyze ${table}, ${table}_keys`);
    const [subject, context] = ["invoice:7", { tenant: "t7" }];
    for (
      const [query, total] of [
        [{ subject }, 6],
        [{ context }, 60],
        [{ subject, context }, 6],
        [{ context: { ...context, region: "r7" }, sort: "-sequence" }, 60],
        [{ context, sort: "-time", from: at(6000) }, 30],
        [{ subject, outcome: "return", sort: "-durationMs" }, 6],
      ]
    ) assert.equal((await store.query({ ...query, limit: 20 })).total, total);
    assert.equal((await store.erase({ subject })).erased, 6);
    assert.ok(plans.length >= 7);
    for (const plan of plans) {
      assert.match(plan, /Scan (using|on) \w+_keys_pkey|Backward using \w+_keys_pkey/);
      assert.doesNotMatch(plan, /Seq Scan/);
    }
  },
);

test("a single client or a connection string is refused", async () => {
  await assert.rejects(
    openAuditPostgres(new pg.Client()),
    /expected a pg Pool, got a single Client/,
  );
  await assert.rejects(
    openAuditPostgres("postgres://u:hunter2@localhost"),
    /or a PGlite, got a string$/,
  );
});

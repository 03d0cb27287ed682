import assert from "node:assert/strict";
import { after, test } from "node:test";
import { openAuditPostgres } from "callweave/audit";
import pg from "pg";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { runProgram } from "../support/runtime.ts";
import { appendAll, call, calls, key } from "./samples.ts";
import { newTable, testTables } from "./table-checks.ts";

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
  const program = "tests/audit/programs/append-to-table.ts";
  const runs = await Promise.all(
    ["a", "b", "c"].map((actor) => runProgram(program, [server.url, table, actor])),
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
    const store = await openAuditPostgres(limited, { table });
    await store.append(call());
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

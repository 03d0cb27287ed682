// Connections that are lost, that cannot be rolled back, or that run out.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { Buffer } from "node:buffer";
import { openAuditPostgres } from "callweave/audit";
import pg from "pg";
import { sleep } from "../../support/runtime.ts";
import { onPool, testEach } from "../databases.ts";
import { libraries } from "../libraries.ts";
import { gate, transactionOf } from "../setup.ts";

const onPg = /^(pg|knex|Drizzle|Kysely|Prisma|TypeORM)$/;
const range = (count) => Array.from({ length: count }, (_, index) => index);
/** Prisma's adapter for MySQL hides the size of its pool, so there `maxWait` ends the wait. */
const ofKnownSize = [onPool, /^(?!Prisma on MySQL)/];

testEach("a connection whose rollback failed is not used again", async (app) => {
  const { run, insert, sql, rows } = app;
  const locker = new pg.Client(app.place.url);
  await locker.connect();
  await locker.query("select pg_advisory_lock(1)");
  const stuck = run(() => insert(1).then(() => sql("select pg_advisory_xact_lock(1)::text")));
  await assert.rejects(stuck, (error) => /timeout/.test(`${error} ${error.cause}`));
  await locker.end();
  await run(() => insert(2));
  assert.deepEqual(await rows(), [2]);
}, { only: onPg, poolSize: 1, queryTimeout: 250 });

/** A proxy that ends the next connection in the very packet that says that it is ready. */
async function endingAtHandOver(url) {
  const fields = Buffer.from("SFATAL\0C57P01\0Mterminating connection\0\0");
  const fatal = Buffer.concat([Buffer.from([69, 0, 0, 0, fields.length + 4]), fields]);
  const target = new URL(url);
  const proxy = { isEnding: false };
  const server = createServer((socket) => {
    const upstream = connect(target.port, "127.0.0.1").on("error", () => {});
    socket.on("error", () => {}).on("close", () => upstream.destroy()).pipe(upstream);
    upstream.on("data", (chunk) => {
      const isReady = chunk.toString("latin1").endsWith("Z\0\0\0\x05I");
      if (!proxy.isEnding || !isReady) return socket.write(chunk);
      proxy.isEnding = false;
      socket.end(Buffer.concat([chunk, fatal]));
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const through = url.replace(`:${target.port}/`, `:${server.address().port}/`);
  return Object.assign(proxy, { url: through, close: () => server.close() });
}

testEach("a connection that ends as the pool hands it over only fails its call", async (app) => {
  const proxy = await endingAtHandOver(app.place.url);
  const { database, close } = await libraries[app.label]({ url: proxy.url, max: 5 });
  try {
    const runner = app.makeRunner(database);
    // Some libraries have a connection already, and this takes it.
    const [opened, done] = [gate(), gate()];
    const holding = runner(() => (opened.open(), done));
    await opened;
    proxy.isEnding = true;
    const call = runner(() => {});
    // The pool of knex notices, and tries another.
    await (app.label === "knex" ? call : assert.rejects(call));
    assert.equal(proxy.isEnding, false);
    done.open();
    await holding;
    await runner(() => app.insert(2, runner.client));
    assert.deepEqual(await app.rows(), [2]);
  } finally {
    await close();
    proxy.close();
  }
}, { only: onPg });

testEach("so it does for an audit store with a pool of its own", async (app) => {
  const proxy = await endingAtHandOver(app.place.url);
  const pool = new pg.Pool({ connectionString: proxy.url, maxUses: 1 });
  // The store reads first, and then takes a connection to create its table.
  pool.once("release", () => proxy.isEnding = true);
  await assert.rejects(openAuditPostgres(pool, { table: "never_made" }));
  await pool.end();
  proxy.close();
}, { only: /^pg$/ });

testEach("a connection that is lost while idle ends nothing", async (app) => {
  const { run, sql, insert, rows } = app;
  const others = "select pg_terminate_backend(pid, 5000)::text from pg_stat_activity " +
    "where pid <> pg_backend_pid() and backend_type = 'client backend'";
  await Promise.all([1, 2, 3].map((id) => run(() => insert(id))));
  await sql(others);
  const [opened, cut] = [gate(), gate()];
  await sleep(50);
  const waiting = run(() => insert(4).then(opened.open).then(() => cut).then(() => insert(5)));
  await opened.then(() => sql(others)).then(() => sleep(50)).then(cut.open);
  await assert.rejects(waiting);
  assert.deepEqual(await rows(), [1, 2, 3]);
}, { only: onPg });

/** Starts `count` calls, each with a chain of `depth` "requiresNew" calls, once the pool is full. */
async function crowd({ runner, run, insert, place }, count, depth) {
  const apart = transactionOf(runner, { propagation: "requiresNew" });
  const chain = (id, left) => left ? apart(() => chain(id, left - 1)) : insert(id);
  const full = gate();
  let begun = 0;
  const answers = await Promise.allSettled(
    range(count).map((id) =>
      run(async () => {
        if (++begun === place.max) full.open();
        await full;
        await chain(id, depth);
      })
    ),
  );
  const refused = answers.filter(({ reason }) => reason);
  for (const { reason } of refused) assert.match(reason.message, /each connection of the pool/);
  return refused.length;
}

testEach("one refusal ends a pool's deadlock, however many calls wait", async (app) => {
  assert.equal(await crowd(app, 40, 1), 1);
  assert.equal((await app.rows()).length, 39);
}, { only: ofKnownSize });

testEach("so do a few where the calls go deeper", async (app) => {
  const refused = await crowd(app, 20, 2);
  assert.ok(refused <= 3, `${refused} were refused`);
  assert.equal((await app.rows()).length, 20 - refused);
}, { only: /^pg$/, poolSize: 4 });

testEach("a call that can never get a second connection is refused", async (app) => {
  assert.equal(await crowd(app, 2, 1), 2);
  // Called by hand, it has given no notice.
  await assert.rejects(app.run(() => app.runner(() => {})), /each connection of the pool \(1\)/);
}, { only: ofKnownSize, poolSize: 1 });

testEach("a call that nobody awaits is no deadlock", async ({ runner, run, insert, rows }) => {
  const apart = transactionOf(runner, { propagation: "requiresNew" });
  let later;
  await run(() => void (later = apart(() => insert(1))));
  await later;
  assert.deepEqual(await rows(), [1]);
}, { only: onPool, poolSize: 1 });

testEach("a connection that is held elsewhere does not hang the pool", async (app) => {
  const runner = app.makeRunner(app.database, { maxWaitMs: 20 });
  const held = await app.database.connect();
  await assert.rejects(runner(() => runner(() => app.insert(1))), /no connection of the pool was/);
  held.release();
  await runner(() => app.insert(2));
  assert.deepEqual(await app.rows(), [2]);
}, { only: /^pg$/, poolSize: 2 });

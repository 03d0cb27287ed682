import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import pg from "pg";
import { codeOf, isPassingFailure, wrapError } from "../../src/support/errors/mod.ts";
import { needsPostgres, startPostgres } from "../support/postgres.ts";

const failureOf = (promise) => promise.then(() => assert.fail("It succeeded"), (error) => error);

async function failureWith(options, text = "select 1") {
  const pool = new pg.Pool(options).on("error", () => {});
  return await failureOf(pool.query(text)).finally(() => pool.end());
}

test("a real server's failures are told apart", needsPostgres, async () => {
  const { url: connectionString, stop } = await startPostgres();
  const holder = new pg.Client({ connectionString });
  try {
    await holder.connect();
    await holder.query("create table t (n int primary key); select pg_advisory_lock(1)");
    for (
      const [text, code, isPassing] of [
        ["set lock_timeout = 1; select pg_advisory_lock(1)", "55P03", true],
        ["set statement_timeout = 1; select pg_sleep(60)", "57014", true],
        ["begin read only; insert into t values (1)", "25006", true],
        ["select pg_terminate_backend(pg_backend_pid())", "57P01", true],
        ["insert into t values (1), (1)", "23505", false],
        ["select * from missing", "42P01", false],
        ["select convert_to('€', 'LATIN1')", "22P05", false],
        ["select 'Connection terminated'::int", "22P02", false],
      ]
    ) {
      const error = await failureWith({ connectionString }, text);
      assert.deepEqual([codeOf(error), isPassingFailure(error)], [code, isPassing]);
    }
    const slow = await failureWith({ connectionString, query_timeout: 1 }, "select pg_sleep(60)");
    assert.ok(isPassingFailure(slow), slow.message);
    assert.ok(!isPassingFailure(await failureWith({ connectionString: `${connectionString}2` })));
  } finally {
    await holder.end();
    await stop();
  }
});

test("a server that hangs up, keeps silent, is not there or has no socket is away for now", async () => {
  const sockets = [];
  const server = createServer((socket) => sockets.push(socket) === 1 && socket.destroy());
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = { host: "127.0.0.1", port: server.address().port, user: "nobody" };
  const folder = mkdtempSync(join(tmpdir(), "callweave-socket-"));
  const errors = [
    await failureWith(address),
    await failureWith({ ...address, connectionTimeoutMillis: 20 }),
    await failureWith({ host: folder, user: "nobody" }),
  ];
  for (const socket of sockets) socket.destroy();
  await once(server.close(), "close");
  errors.push(await failureWith(address));
  rmSync(folder, { recursive: true });
  assert.deepEqual(errors.filter((error) => !isPassingFailure(error)), []);

  assert.throws(() => readFileSync(join(folder, "ca.pem")), (error) => !isPassingFailure(error));
});

test("a pool that was ended stays ended", async () => {
  const pool = new pg.Pool();
  await pool.end();
  assert.ok(!isPassingFailure(await failureOf(pool.connect())));
});

test("a wrapped error keeps its code and its kind, however it is wrapped", () => {
  const cause = Object.assign(new Error("could not serialize access"), { code: "40001" });
  for (const inner of [cause, new Error("Failed query", { cause }), new AggregateError([cause])]) {
    const wrapped = wrapError("Cannot store", inner);
    assert.deepEqual([wrapped.code, wrapped.cause], ["40001", inner]);
    assert.ok(isPassingFailure(wrapped));
  }
  const circular = new Error("again");
  circular.cause = circular;
  for (const other of [circular, undefined, null, "ECONNRESET", { code: 40001 }]) {
    assert.ok(!isPassingFailure(other));
    assert.ok(!("code" in wrapError("Cannot store", other)));
  }
});

// What the PostgreSQL store has to do beyond the contract, on either kind of database.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { aspect, createBus } from "callweave";
import { auditCalls, openAuditPostgres } from "callweave/audit";
import { sleep } from "../support/runtime.ts";
import { closingAfter, testContract } from "./contract.ts";
import { appendAll, at, call, calls, key, timed } from "./samples.ts";

let tables = 0;
export const newTable = () => `audit_${++tables}`;

/** Makes the table "released" as release 0.1 left it, with four signed records. */
export async function restoreReleased(database) {
  const dump = readFileSync(new URL("fixtures/released-0.1.sql", import.meta.url), "utf8");
  for (const statement of dump.trim().split(";\n")) await database.query(statement);
}

export function testTables(kind, getDatabase, testOptions = {}) {
  testContract(kind, async (use) => {
    const database = await getDatabase();
    const table = newTable();
    await closingAfter(use, (options) => openAuditPostgres(database, { table, ...options }));
  }, testOptions);

  test(`${kind} store: verify names the first row that was changed`, testOptions, async () => {
    const database = await getDatabase();
    for (
      const [change, sequence, reason] of [
        [
          `update T set record = replace(record, 'register', 'remove') where sequence = 2`,
          2,
          "edited",
        ],
        [`update T set actor = 'nobody' where sequence = 3`, 3, "edited"],
        [`update T set time = time + interval '1 millisecond' where sequence = 3`, 3, "edited"],
        [`update T set duration_ms = 2 where sequence = 3`, 3, "edited"],
        [`update T set sequence = -1 where sequence = 4`, 1, "edited"],
        [`update T set record = '' where sequence = 2`, 2, "unreadable"],
        [`delete from T where sequence = 2`, 2, "removed"],
        [`delete from T where sequence > 2`, 3, "cut"],
      ]
    ) {
      const table = newTable();
      const store = await openAuditPostgres(database, { table });
      await appendAll(store, calls(4));
      await database.query(change.replace("T", table));
      const { firstBad } = await store.verify();
      assert.deepEqual([firstBad?.sequence, firstBad?.reason], [sequence, reason], change);
    }
  });

  test(
    `${kind} store: its own queries are not audited, and the application's are`,
    testOptions,
    async () => {
      const bus = createBus({ onError: assert.fail });
      const database = aspect(await getDatabase(), { name: "Database", bus });
      const store = await openAuditPostgres(database, { table: newTable() });
      const undo = auditCalls(bus, { store });
      for (let round = 0; round < 20; round++) {
        await database.query("select 1");
        await sleep(round % 3);
      }
      await bus.drain();
      const { records } = await store.query();
      undo();
      assert.deepEqual(
        records.map(({ args }) => Object.values(args)),
        Array(20).fill(["select 1"]),
      );
    },
  );

  test(`${kind} store: a table of release 0.1 goes on unchanged`, testOptions, async () => {
    const database = await getDatabase();
    await restoreReleased(database);
    const rows = async () =>
      (await database.query("select * from released where sequence in (3, 4) order by 1")).rows;
    const before = await rows();
    const store = await openAuditPostgres(database, { table: "released", key });
    await appendAll(store, [call({ id: "événement-0" }), call({ time: at(4) })]);
    assert.equal((await store.verify()).count, 5);
    await store.prune({ before: at(2) });
    assert.equal((await store.verify()).count, 4);
    assert.deepEqual(await rows(), before);
  });

  test(
    `${kind} store: rows deleted by hand are answered for only by force`,
    testOptions,
    async () => {
      const [database, table] = [await getDatabase(), newTable()];
      const store = await openAuditPostgres(database, { table, key });
      const faultOf = async () => (await store.verify()).firstBad?.message;
      await appendAll(store, timed(6));
      await database.query(`delete from ${table} where sequence < 3`);
      await assert.rejects(store.prune({ before: at(3) }), /Record 1 was removed/);
      await store.prune({ before: at(3), force: true });
      assert.equal(await faultOf(), undefined);
      await database.query(`update ${table} set actor = 'nobody' where sequence = 5`);
      assert.match(await faultOf(), /^Record 5 was edited/);
      await database.query(`delete from ${table} where sequence = 3`);
      assert.match(await faultOf(), /^Record 3 was removed/);
    },
  );

  test(`${kind} store: a row that the table refuses fails alone`, testOptions, async () => {
    const [database, table] = [await getDatabase(), newTable()];
    const store = await openAuditPostgres(database, { table });
    await database.query(`alter table ${table} add check (actor <> 'bad')`);
    const bad = [0, 7, 8, 19];
    const entries = calls(20, (index) => ({ actor: bad.includes(index) ? "bad" : "good" }));
    const outcomes = await Promise.allSettled(entries.map(store.append));
    assert.deepEqual(
      outcomes.map(({ reason }) => reason?.code),
      entries.map((_, index) => bad.includes(index) ? "23514" : undefined),
    );
    const { records } = await store.query();
    assert.deepEqual(
      records.map(({ args }) => args.index),
      [...entries.keys()].filter((index) => !bad.includes(index)),
    );
    assert.equal((await store.verify()).count, 16);
  });

  test(`${kind} store: takes a schema, and only a plain name`, testOptions, async () => {
    const database = await getDatabase();
    await database.query(`create schema "Books"`);
    const store = await openAuditPostgres(database, { table: "Books.order" });
    await store.append(call());
    const { rows } = await database.query(
      `select record::json->>'method' as method from "Books"."order"`,
    );
    assert.deepEqual(rows, [{ method: "register" }]);
    await assert.rejects(openAuditPostgres(database, { table: `a"; --` }), /table must be a name/);
    await assert.rejects(
      openAuditPostgres(database, { table: "none", readOnly: true }),
      /no such table/,
    );
  });
}

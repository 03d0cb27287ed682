// What the PostgreSQL store has to do beyond the contract, on either kind of database.
import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, createBus } from "callweave";
import { auditCalls, openAuditPostgres } from "callweave/audit";
import { sleep } from "../support/runtime.ts";
import { closingAfter, testContract } from "./contract.ts";
import { appendAll, call, calls } from "./samples.ts";

let tables = 0;
export const newTable = () => `audit_${++tables}`;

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

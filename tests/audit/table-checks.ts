// What the PostgreSQL store has to do beyond the contract, on either kind of database.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { aspect, createBus } from "callweave";
import { auditCalls, openAuditPostgres } from "callweave/audit";
import { sleep } from "../support/runtime.ts";
import { closingAfter, testContract } from "./contract.ts";
import { checkReleased, RELEASES } from "./released.ts";
import { appendAll, at, call, calls, key, sequences, timed } from "./samples.ts";

let tables = 0;
export const newTable = () => `audit_${++tables}`;

/** Makes the table "released" as release 0.1 left it, with four signed records. */
export const restoreReleased = (database) => restore(database, "released-0.1.sql", "released");

/** Runs a dump from the fixtures, with `table` for the default name. */
export async function restore(database, name, table) {
  const dump = readFileSync(new URL(`fixtures/${name}`, import.meta.url), "utf8")
    .replaceAll("callweave_audit", table);
  for (const statement of dump.trim().split(";\n")) await database.query(statement);
}

export function testTables(kind, getDatabase, testOptions = {}) {
  testContract(kind, async (use) => {
    const database = await getDatabase();
    const table = newTable();
    await closingAfter(use, (options) => openAuditPostgres(database, { table, ...options }));
  }, testOptions);

  test(
    `${kind} store: refuses the newest entries beyond its buffer, and then recovers`,
    testOptions,
    async () => {
      const store = await openAuditPostgres(await getDatabase(), {
        table: newTable(),
        maxPendingBytes: 3 * JSON.stringify(call()).length,
      });
      const outcomes = await Promise.allSettled(
        Array.from({ length: 4 }, () => store.append(call())),
      );
      assert.deepEqual(outcomes.map(({ status }) => status), [
        "fulfilled",
        "fulfilled",
        "fulfilled",
        "rejected",
      ]);
      assert.match(outcomes[3].reason.message, /not keeping up.*maxPendingBytes/);
      await store.append(call());
      assert.equal((await store.verify()).count, 4);
    },
  );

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
        [`update T_keys set outcome = 'throw' where sequence = 2`, 2, "edited"],
        [`delete from T_keys where sequence = 3`, 3, "edited"],
        [`update T_keys set time = time + interval '1 day' where sequence = 2`, 2, "edited"],
        [`insert into T_keys values (md5('other')::uuid, 2, '${at(0)}', 'return')`, 2, "edited"],
        [`delete from T where sequence = 2`, 2, "removed"],
        [`delete from T where sequence > 2`, 3, "cut"],
      ]
    ) {
      const table = newTable();
      const store = await openAuditPostgres(database, { table });
      await appendAll(store, calls(4, () => ({ subjects: ["a"], context: { tenant: 1 } })));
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
        await database.query("select 1 as one");
        await sleep(round % 3);
      }
      await bus.drain();
      const { records } = await store.query();
      undo();
      assert.deepEqual(
        records.map(({ method, result }) => [method, result.rows]),
        Array(20).fill(["query", [{ one: 1 }]]),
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
    `${kind} store: a table that was restored alone is read, and gets its keys again`,
    testOptions,
    async () => {
      const [database, table] = [await getDatabase(), newTable()];
      const entries = calls(2100, (index) => index % 700 === 0 && { subjects: ["a"] });
      await appendAll(await openAuditPostgres(database, { table }), entries);
      await database.query(`drop table ${table}_keys`);
      for (const readOnly of [true, false]) {
        const store = await openAuditPostgres(database, { table, readOnly });
        assert.deepEqual(sequences(await store.query({ subject: "a" })), [1, 701, 1401]);
        assert.equal((await store.verify()).count, 2100);
      }
      const { rows } = await database.query(`select sequence::int from ${table}_keys order by 1`);
      assert.deepEqual(rows.map(({ sequence }) => sequence), [1, 701, 1401, 2000, 2100]);
    },
  );

  for (const release of RELEASES) {
    test(
      `${kind} store: a table that ${release} wrote is migrated, and goes on`,
      testOptions,
      async () => {
        const [database, table] = [await getDatabase(), newTable()];
        await restore(database, `${release}/table.sql`, table);
        await checkReleased(
          (options) => openAuditPostgres(database, { table, key, ...options }),
          async () => JSON.stringify((await database.query(`select * from ${table}`)).rows),
        );
      },
    );
  }

  test(
    `${kind} store: what an older writer adds after the migration gets its keys`,
    testOptions,
    async () => {
      const [database, table] = [await getDatabase(), newTable()];
      await restore(database, "08d5ed9/table.sql", table);
      await database.query(
        `create table ${table}_late as select * from ${table} where sequence > 6`,
      );
      await database.query(`delete from ${table} where sequence > 6`);
      const store = await openAuditPostgres(database, { table, key });
      await database.query(`insert into ${table} select * from ${table}_late`);
      for (const count of [9, 10]) {
        assert.equal((await store.query({ context: { tenant: "globex" } })).total, 3);
        assert.equal((await store.verify()).count, count);
        await store.append(call());
      }
    },
  );

  test(
    `${kind} store: a table that was emptied or dropped inherits no keys`,
    testOptions,
    async () => {
      const [database, table] = [await getDatabase(), newTable()];
      for (const [index, statement] of ["truncate", "drop table", "truncate"].entries()) {
        const store = await openAuditPostgres(database, { table });
        await store.append(call({ subjects: [`round:${index}`] }));
        assert.equal((await store.query({ subject: `round:${index - 1}` })).total, 0);
        assert.equal((await store.verify()).ok, true);
        await database.query(`${statement} ${table}`);
      }
    },
  );

  test(
    `${kind} store: an erasure empties the columns, the keys and the staged rows`,
    testOptions,
    async () => {
      const [database, table] = [await getDatabase(), newTable()];
      const warnings = [];
      const store = await openAuditPostgres(database, {
        table,
        key,
        onWarning: (text) => warnings.push(text),
      });
      const entry = call({
        id: "id-zoe",
        actor: "zoe",
        context: { requestId: "r-zoe", ip: "zoe" },
        subjects: ["zoe"],
        name: "zoe",
        method: "zoe",
      });
      await store.append(entry);
      for (const [id, staged] of [["a", entry], ["b", call()]]) {
        await database.query(
          `insert into ${table}_staged (id, entry, hash) values ($1, $2, 'forged')`,
          [id, JSON.stringify(staged)],
        );
      }
      assert.deepEqual(await store.erase({ subject: "zoe" }), { erased: 1 });
      const rowsOf = async (suffix) =>
        (await database.query(`select * from ${table}${suffix}`)).rows;
      assert.doesNotMatch(JSON.stringify(await rowsOf("")), /zoe/);
      assert.deepEqual((await rowsOf("_keys")).filter(({ key }) => /[^0-]/.test(key)), []);
      assert.deepEqual((await rowsOf("_staged")).map(({ id }) => id), ["b"]);
      assert.equal((await store.verify()).count, 2);
      assert.equal(warnings.length, 2);
      assert.match(warnings[1], /^Row 2 of .*_staged" is not chained: it was edited, forged/);
    },
  );

  test(
    `${kind} store: long names keep their tables apart, and a user's table is not dropped`,
    testOptions,
    async () => {
      const database = await getDatabase();
      for (const ending of ["a", "b"]) {
        const store = await openAuditPostgres(database, { table: "x".repeat(62) + ending });
        await store.append(call({ subjects: [ending] }));
        assert.equal((await store.verify()).ok, true);
      }
      await database.query("create table mine_keys (secret text)");
      await assert.rejects(
        openAuditPostgres(database, { table: "mine" }),
        /"mine_keys" already exists/,
      );
    },
  );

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

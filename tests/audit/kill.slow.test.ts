// A process is killed amid transactions on a real PostgreSQL, through each library that runs there.
import assert from "node:assert/strict";
import { join } from "node:path";
import { after, test } from "node:test";
import { openAuditPostgres } from "callweave/audit";
import pg from "pg";
import { outputOf } from "../cli/callweave.ts";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { root, sleep, startProgram } from "../support/runtime.ts";
import { libraries } from "../transactions/libraries.ts";
import { key } from "./samples.ts";

let server;
after(async () => (await server)?.stop());

const program = join(root, "tests/audit/programs/pay-until-killed.ts");
const sorted = (numbers) => numbers.toSorted((one, other) => one - other);

for (const label of Object.keys(libraries).filter((label) => !/SQLite|MySQL|PGlite/.test(label))) {
  test(
    `${label}: after kills, each committed change has one unmarked record, and no other has`,
    needsPostgres,
    async () => {
      const { url } = await (server ??= startPostgres());
      const pool = new pg.Pool({ connectionString: url, application_name: "test" });
      const column = async (text) => (await pool.query({ text, rowMode: "array" })).rows.flat();
      try {
        await pool.query(
          "drop table if exists items, callweave_audit; create table items (id int)",
        );
        for (const [first, count] of [[1, 25], [1001, 12]]) {
          const { code, stderr } = await outputOf(
            startProgram(program, [url, label, `${first}`, `${count}`]),
          );
          assert.ok(code !== 0 && code !== 1, stderr);
        }
        // The server may still be at a commit of the dead process.
        const others =
          "select 1 from pg_stat_activity where backend_type = 'client backend' and application_name <> 'test'";
        while ((await column(others)).length) await sleep(10);
        assert.notDeepEqual(await column("select id from callweave_audit_staged"), []);

        const store = await openAuditPostgres(pool, { key, onWarning: assert.fail });
        const { records } = await store.query({ limit: 10_000 });
        const idsOf = (what, rolledBack) =>
          sorted(
            records.filter((record) =>
              (record.method ?? record.type) === what && record.rolledBack === rolledBack
            )
              .map(({ subjects }) => Number(subjects[0])),
          );
        const committed = sorted(await column("select id from items"));
        assert.ok(committed.length >= 37 && committed.every((id) => id > 0 && id % 3));
        for (const what of ["pay", "credit", "payment.made"]) {
          assert.deepEqual(idsOf(what, undefined), committed, what);
        }
        assert.deepEqual(idsOf("addBonus", undefined), []);
        for (const id of committed) assert.ok(idsOf("addBonus", true).includes(-id));
        assert.ok(idsOf("pay", true).length > 0 && idsOf("pay", true).every((id) => id % 3 === 0));
        assert.deepEqual(await column("select id from callweave_audit_staged"), []);
        assert.equal((await store.verify()).count, records.length);
      } finally {
        await pool.end();
      }
    },
  );
}

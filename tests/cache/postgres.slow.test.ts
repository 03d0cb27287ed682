import assert from "node:assert/strict";
import { test } from "node:test";
import "../support/quick-wasm.ts";
import { PGlite } from "@electric-sql/pglite";
import { aspect } from "callweave";
import { pgliteRunner, transactional } from "callweave/transactions";
import { serviceOn } from "./support.ts";

test("what was read in a savepoint that rolls back is not kept by the commit", async () => {
  const db = new PGlite();
  try {
    await db.exec("create table users (id int, name text); insert into users values (1, 'old')");
    const runner = pgliteRunner(db);
    const query = (sql, ...values) => runner.client.query(sql, values);
    const rename = (id, name) => query("update users set name = $2 where id = $1", id, name);
    const nameOf = async (id) =>
      (await query("select * from users where id = $1", id)).rows[0].name;
    const { service, runs } = serviceOn({}, nameOf, rename);
    const use = [transactional(runner, { propagation: "nested" })];
    const nested = aspect(async (work) => await work(), { use });

    await nested(() =>
      assert.rejects(
        nested(async () => {
          await rename(1, "dirty");
          assert.equal(await service.find(1), "dirty");
          throw new RangeError();
        }),
        RangeError,
      )
    );
    assert.equal(await service.find(1), "old");
    await nested(async () => {
      await nested(() => service.save(1, "new"));
      assert.equal(await service.find(1), "new");
    });
    runs.length = 0;
    assert.deepEqual([await service.find(1), await service.find(1), runs.length], [
      "new",
      "new",
      1,
    ]);
  } finally {
    await db.close();
  }
});

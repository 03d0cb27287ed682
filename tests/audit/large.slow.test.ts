import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { test } from "node:test";
import { aspect, createBus } from "callweave";
import { auditCalls, createAuditMemory, openAuditFile, openAuditPostgres } from "callweave/audit";
import pg from "pg";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { at, linesOf, reader, sequences, timed, withFile, writeLines } from "./samples.ts";

async function loopInto(store) {
  const errors = [];
  const bus = createBus({ onError: (error) => errors.push(error.message) });
  auditCalls(bus, { store, maxStringLength: 4000, timeoutMs: 600_000 });
  const notes = aspect({ async add(_text) {} }, { bus });
  const text = "word ".repeat(410);
  for (let count = 0; count < 50_000; count++) await notes.add(text);
  await bus.drain();
  assert.deepEqual([errors.slice(0, 1), (await store.query({ limit: 0 })).total], [[], 50_000]);
  await store.close();
}

const title = "a loop of 50,000 awaited calls with 2 kB each is stored";
test(`${title} in memory`, () => loopInto(createAuditMemory()));
test(`${title} in a file`, () => withFile([], async (path) => loopInto(await openAuditFile(path))));
test(`${title} in a table`, needsPostgres, async () => {
  const { url, stop } = await startPostgres();
  const pool = new pg.Pool({ connectionString: url });
  await openAuditPostgres(pool).then(loopInto).finally(() => pool.end()).finally(stop);
});

for (const rotate of [{}, { maxBytes: 300_000 }]) {
  test(`the ends of a large ${rotate.maxBytes ? "rotated " : ""}file are read without its middle`, () =>
    withFile(timed(6000), async (path) => {
      const store = await openAuditFile(path);
      await store.prune({ before: at(11) });
      let read = 0;
      const onProgress = ({ count }) => read = count;
      for (const sort of ["sequence", "-sequence"]) {
        for (const [offset, limit] of [[0, 3], [0, 0], [2500, 2], [5989, 5], [7000, 1]]) {
          const page = await store.query({ sort, offset, limit, onProgress });
          assert.deepEqual(
            page,
            await store.query({ sort, offset, limit, from: at(0).replace("2030", "2001") }),
          );
        }
      }
      assert.equal(read, 0);
      assert.deepEqual(await store.prune({ before: at(11), onProgress }), {
        removed: 0,
        heldBack: 0,
      });
      assert.ok(read > 0 && read < 1000, `${read}`);
      await store.close();

      assert.ok(rotate.maxBytes || statSync(path).size > 2 ** 20);
      writeLines(path, linesOf(path).with(-2, "oops"));
      await assert.rejects(
        (await reader(path)).query({ sort: "-sequence" }),
        /line \d+ is not JSON/,
      );
      const lenient = await reader(path, { skipDamaged: true, onWarning() {} });
      assert.deepEqual(sequences(await lenient.query({ sort: "-sequence", limit: 2 })), [
        6001,
        5999,
      ]);
    }, { rotate }));
}

// Each of these commits wrote the fixtures in the folder of its name: nine signed records by José, ada
// and bob in turn, with bob in another tenant. 2acbdbf also rotated its file, and had José prune two.
import assert from "node:assert/strict";
import { at, call, sequences } from "./samples.ts";

export const RELEASES = ["08d5ed9", "2acbdbf"];

/** `contents()` gives all that is stored, as text. */
export async function checkReleased(open, contents) {
  const globex = { context: { tenant: "globex" } };
  const reading = await open({ readOnly: true });
  const before = await reading.verify();
  const { records } = await reading.query();
  assert.equal(before.ok, true);
  assert.deepEqual(sequences(await reading.query(globex)), [3, 6, 9]);

  const store = await open();
  assert.deepEqual(await store.verify(), before);
  assert.deepEqual(sequences(await store.query(globex)), [3, 6, 9]);
  await store.append(call({ time: at(20), subjects: ["invoice:3"], ...globex }));
  const grown = (await store.query()).records;
  assert.deepEqual([grown.slice(0, -1), grown.at(-1).version], [records, 2]);
  assert.equal((await reading.query(globex)).total, 4);

  assert.match(await contents(), /José/);
  assert.deepEqual(await store.erase({ actor: "José" }), { erased: 3 });
  assert.doesNotMatch(await contents(), /José/);
  for (const { hash: head } of records) {
    const { erased, pruned } = await reading.verify({ head });
    assert.deepEqual([erased, pruned], [3, before.pruned]);
  }
  await store.prune({ before: at(6) });
  assert.equal((await reading.verify({ head: before.head })).pruned.sequence, 5);
  await store.close();
}

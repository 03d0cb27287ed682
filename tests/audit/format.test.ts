// The fixtures "version-1" and "version-2" were made from docs/audit-format.md without this code, and
// "released-0.1" by that release. They must never change.
import assert from "node:assert/strict";
import { copyFileSync, cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openAuditFile } from "callweave/audit";
import { inTemporaryFolder, root } from "../support/runtime.ts";
import { checkReleased, RELEASES } from "./released.ts";
import {
  addTo,
  appendAll,
  at,
  call,
  contentsOf,
  key,
  pruneFile,
  reader,
  sequences,
  withFile,
} from "./samples.ts";

for (const [name, options] of [["version-1", {}], ["version-1-signed", { key }]]) {
  const fixture = join(root, "tests/audit/fixtures", `${name}.jsonl`);

  test(`${name} is read and verified`, async () => {
    const store = await reader(fixture, options);
    const { records } = await store.query();
    assert.deepEqual(await store.verify(), { ok: true, count: 3, head: records[2].hash });
    assert.equal(records[0].actor, "José");
    assert.equal(records[1].args.note, "nul\0 \ud800\n");
  });

  test(`${name} can be continued`, () =>
    inTemporaryFolder(async (folder) => {
      const path = join(folder, "audit.jsonl");
      copyFileSync(fixture, path);
      const head = await addTo(path, [call({ id: "event-1" }), call()], options);
      assert.deepEqual(await (await reader(path, options)).verify(), { ok: true, count: 4, head });
    }));
}

test("a file that release 0.1 wrote goes on unchanged, and can be rotated and pruned", () =>
  inTemporaryFolder(async (folder) => {
    const fixture = join(root, "tests/audit/fixtures/released-0.1.jsonl");
    const path = join(folder, "audit.jsonl");
    copyFileSync(fixture, path);
    await addTo(path, [call({ id: "événement-3" })], { key });
    assert.deepEqual(readFileSync(path), readFileSync(fixture));
    await addTo(path, [call({ time: at(4) })], { key, rotate: { maxBytes: 1000 } });
    assert.deepEqual(readFileSync(`${path}.segments/000000000004.jsonl`), readFileSync(fixture));
    await pruneFile(path, { before: at(2) }, { key });
    const store = await reader(path, { key });
    assert.deepEqual(sequences(await store.query({ actor: "José" })), [3, 4]);
    assert.equal((await store.verify()).count, 4);
  }));

for (const [name, options] of [["version-2", {}], ["version-2-signed", { key }]]) {
  test(`${name} is verified, and written again byte for byte`, () =>
    withFile([], async (path) => {
      const fixture = join(root, "tests/audit/fixtures", `${name}.jsonl`);
      const reading = await reader(fixture, options);
      const { records: [first, stub, last] } = await reading.query();
      assert.deepEqual(await reading.verify(), { ok: true, count: 3, head: last.hash, erased: 1 });
      const { version: _v, sequence: _s, keyId: _k, previous: _p, hash: _h, ...entry } = first;
      const moved = { subjects: ["customer:7"], type: "customer.moved", payload: { city: "Oslo" } };
      const store = await openAuditFile(path, options);
      await appendAll(store, [entry, { id: stub.id, time: at(2), ...moved, outcome: "event" }]);
      const { now } = Date;
      Date.now = () => Date.parse(at(3));
      await store.erase({ subject: "customer:7" }).finally(() => Date.now = now).finally(
        store.close,
      );
      assert.equal(readFileSync(path, "utf8"), readFileSync(fixture, "utf8"));
    }));
}

for (const release of RELEASES) {
  test(`a file that ${release} wrote goes on, and can be erased from`, () =>
    inTemporaryFolder(async (folder) => {
      const filter = (path) => !path.endsWith(".sql");
      cpSync(join(root, "tests/audit/fixtures", release), folder, { recursive: true, filter });
      await checkReleased(
        (options) => openAuditFile(join(folder, "audit.jsonl"), { key, ...options }),
        () => contentsOf(folder),
      );
    }));
}

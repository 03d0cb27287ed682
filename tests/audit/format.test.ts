// The fixtures "version-1" were made from docs/audit-format.md without this code, and "released-0.1"
// by that release. They must never change.
import assert from "node:assert/strict";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inTemporaryFolder, root } from "../support/runtime.ts";
import { addTo, at, call, key, pruneFile, reader, sequences, withFile } from "./samples.ts";

for (const [name, options] of [["version-1", {}], ["version-1-signed", { key }]]) {
  const fixture = join(root, "tests/audit/fixtures", `${name}.jsonl`);

  test(`${name} is read, verified, and written again byte for byte`, async () => {
    const store = await reader(fixture, options);
    const { records } = await store.query();
    assert.deepEqual(await store.verify(), { ok: true, count: 3, head: records[2].hash });
    assert.equal(records[0].actor, "José");
    assert.equal(records[1].args.note, "nul\0 \ud800\n");
    const entries = records.map((
      { version: _v, sequence: _s, keyId: _k, previous: _p, hash: _h, ...entry },
    ) => entry);
    await withFile(
      entries,
      (path) => assert.deepEqual(readFileSync(path), readFileSync(fixture)),
      options,
    );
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

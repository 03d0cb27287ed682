// The fixtures were made from docs/audit-format.md without this code. They must never change.
import assert from "node:assert/strict";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inTemporaryFolder, root } from "../support/runtime.ts";
import { addTo, call, key, reader, withFile } from "./samples.ts";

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

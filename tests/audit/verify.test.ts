import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { openAuditFile } from "callweave/audit";
import fc from "fast-check";
import {
  addTo,
  appendAll,
  call,
  calls,
  key,
  linesOf,
  reader,
  rehash,
  withFile,
  writeLines,
} from "./samples.ts";

const changes = {
  "an edited value": [
    (lines) => lines.with(2, lines[2].replace("register", "remove")),
    3,
    "edited",
  ],
  "an edited last record": [
    (lines) => lines.with(4, lines[4].replace("register", "remove")),
    5,
    "edited",
  ],
  "an edited sequence number": [
    (lines) => lines.with(1, lines[1].replace('"sequence":2,', '"sequence":9,')),
    2,
    "edited",
  ],
  "a field after the hash": [
    (lines) => lines.with(1, lines[1].replace(/}$/, ',"actor":"x"}')),
    2,
    "edited",
  ],
  "an edit with a new hash": [
    (lines) => lines.with(2, rehash(lines[2], { method: "x" })),
    3,
    "edited",
  ],
  "a removed record": [(lines) => lines.toSpliced(1, 1), 2, "removed"],
  "a removed start": [(lines) => lines.slice(2), 1, "removed"],
  "a record moved to the end": [(lines) => [...lines.toSpliced(1, 1), lines[1]], 2, "reordered"],
  "a repeated record": [(lines) => lines.toSpliced(2, 0, lines[1]), 3, "reordered"],
  "a broken line": [(lines) => lines.with(3, lines[3].slice(0, 50)), 4, "unreadable"],
  "a later version": [(lines) => lines.with(3, rehash(lines[3], { version: 3 })), 4, "unreadable"],
};

for (const [title, [change, sequence, reason]] of Object.entries(changes)) {
  test(`verify names ${title}`, () =>
    withFile(calls(5), async (path) => {
      writeLines(path, change(linesOf(path)));
      const { ok, count, firstBad } = await (await reader(path)).verify();
      assert.deepEqual([ok, count, firstBad.sequence, firstBad.reason], [
        false,
        sequence - 1,
        sequence,
        reason,
      ]);
      assert.match(
        firstBad.message,
        new RegExp(`^Record ${sequence} .*\\(line ${firstBad.line}\\)$`),
      );
    }));
}

test("a change to any byte of any record is found at that record", () =>
  withFile(calls(4, () => ({ actor: "é\ufffd" })), async (path, head) => {
    const original = readFileSync(path);
    const store = await reader(path, { key, onWarning() {} });
    await fc.assert(
      fc.asyncProperty(
        fc.nat(original.length - 2),
        fc.integer({ min: 1, max: 255 }),
        async (index, flip) => {
          const bytes = Uint8Array.from(original);
          bytes[index] ^= flip;
          writeFileSync(path, bytes);
          const sequence = original.subarray(0, index).filter((byte) => byte === 10).length + 1;
          assert.equal((await store.verify({ head })).firstBad?.sequence, sequence);
        },
      ),
      { seed: 11, numRuns: 200 },
    );
  }, { key }));

test("a cut tail shows only against a head that was kept, even after new records", () =>
  withFile(calls(5), async (path, head) => {
    writeLines(path, linesOf(path).slice(0, 3));
    const store = await reader(path);
    assert.equal((await store.verify()).ok, true);
    const { firstBad } = await store.verify({ head });
    assert.deepEqual([firstBad.sequence, firstBad.reason], [4, "cut"]);
    await addTo(path, calls(4));
    assert.equal((await store.verify({ head })).firstBad.reason, "cut");
  }));

test("a signed chain that is rewritten without the key does not verify", () =>
  withFile(calls(3), async (path) => {
    const lines = linesOf(path);
    const store = await reader(path, { key });
    for (const [keyId, reason] of [[undefined, "key"], [JSON.parse(lines[0]).keyId, "edited"]]) {
      writeLines(path, lines.with(2, rehash(lines[2], { keyId, method: "x" })));
      const { firstBad } = await store.verify();
      assert.deepEqual([firstBad.sequence, firstBad.reason], [3, reason]);
    }
  }, { key }));

test("a writer notices that its file was cut, and appends no more", () =>
  withFile([], async (path) => {
    const store = await openAuditFile(path);
    await appendAll(store, calls(3));
    writeLines(path, linesOf(path).slice(0, 1));
    assert.equal((await store.verify()).firstBad.reason, "cut");
    await assert.rejects(store.append(call()), /something else has changed or replaced it/);
    await store.close();
  }));

test("an edited last record brings a warning, does not stop auditing, and stays found", () =>
  withFile(calls(2), async (path) => {
    writeLines(path, linesOf(path).map((line) => line.replace('"index":1', '"index":7')));
    const kinds = [];
    await addTo(path, [call()], { key, onWarning: (_message, kind) => kinds.push(kind) });
    assert.deepEqual([kinds, linesOf(path).length], [["edited"], 3]);
    assert.equal((await (await reader(path, { key })).verify()).firstBad.sequence, 2);
  }, { key }));

test("a signal stops a verify that is under way", () =>
  withFile(calls(1000), async (path) => {
    const controller = new AbortController();
    const onProgress = () => controller.abort(new Error("enough"));
    await assert.rejects(
      (await reader(path)).verify({ signal: controller.signal, onProgress }),
      /enough/,
    );
  }));

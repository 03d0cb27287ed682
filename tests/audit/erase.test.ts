// What verify still finds after an erasure, and where a file keeps a person's records.
import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openAuditFile } from "callweave/audit";
import fc from "fast-check";
import { inTemporaryFolder } from "../support/runtime.ts";
import {
  addTo,
  at,
  call,
  contentsOf,
  key,
  linesOf,
  pruneFile,
  reader,
  rehash,
  segmentsOf,
  timed,
  withFile,
  writeLines,
} from "./samples.ts";

const entries = (count) => timed(count, (index) => ({ actor: index % 3 ? "zoe" : "ada" }));

async function eraseZoe(path, options, more) {
  const store = await openAuditFile(path, options);
  return store.erase({ actor: "zoe", ...more }).finally(store.close);
}

async function faultOf(path) {
  const { firstBad } = await (await reader(path, { key })).verify();
  return [firstBad?.sequence, firstBad?.reason];
}

function stubOf(line, more) {
  const { version, sequence, time, outcome, keyId, previous, hash } = JSON.parse(line);
  const stub = { version, sequence, time, outcome, ...more, erased: true, keyId, previous, hash };
  return JSON.stringify(stub);
}

test("a stub counts only if a signed checkpoint vouches for its very text", () =>
  withFile(entries(4), async (path) => {
    await eraseZoe(path, { key });
    const lines = linesOf(path);
    const checkpoint = JSON.parse(lines[4]);
    const forged = rehash(lines[4], { sequence: 6, previous: checkpoint.hash });
    const pruned = { sequence: 1, hash: JSON.parse(lines[0]).hash, before: at(2) };
    for (
      const [changed, expected] of [
        [lines, [undefined, undefined]],
        [lines.with(0, stubOf(lines[0])), [1, "removed"]],
        [lines.with(3, stubOf(lines[3])), [4, "removed"]],
        [[...lines.with(3, stubOf(lines[3])), forged], [4, "removed"]],
        [lines.with(1, lines[1].replace(at(2), at(7))), [2, "removed"]],
        [lines.with(2, stubOf(lines[2], { actor: "bob" })), [3, "removed"]],
        [lines.slice(0, 4), [2, "removed"]],
        [lines.with(4, stubOf(lines[4], { erasure: checkpoint.erasure })), [2, "removed"]],
        [lines.toSpliced(1, 1), [2, "removed"]],
        [lines.with(3, lines[3].replace("ada", "bob")), [4, "edited"]],
        [lines.with(3, stubOf(lines[3], { pruned })).slice(1), [1, "removed"]],
      ]
    ) {
      writeLines(path, changed);
      assert.deepEqual(await faultOf(path), expected, changed.join("\n"));
    }
  }, { key }));

test("after an erasure, no change to a byte goes unseen", () =>
  withFile(entries(4), async (path) => {
    await eraseZoe(path, { key });
    const original = fs.readFileSync(path);
    const store = await reader(path, { key, onWarning() {} });
    const head = await store.head();
    const flips = fc.tuple(fc.nat(original.length - 2), fc.constantFrom(1, 2, 3, 32, 128));
    await fc.assert(
      fc.asyncProperty(flips, async ([index, flip]) => {
        fs.writeFileSync(path, original.map((byte, at) => at === index ? byte ^ flip : byte));
        assert.equal((await store.verify({ head })).ok, false);
      }),
      { seed: 6, numRuns: 300 },
    );
  }, { key }));

test("a prune does not cover up a stub that nothing vouches for", () =>
  withFile(entries(4), async (path) => {
    writeLines(path, linesOf(path).with(1, stubOf(linesOf(path)[1])));
    await assert.rejects(
      pruneFile(path, { before: at(4) }, { key }),
      /Record 2 was removed: a stub/,
    );
  }, { key }));

for (
  const [title, change, fault] of [
    ["an edit", (line) => line.replace("ada", "zoe"), /Record 1 was edited/],
    ["a damaged line", () => "oops", /Record 1 cannot be read/],
  ]
) {
  test(`an erasure goes past ${title} only by force, and then says so`, () =>
    withFile(entries(3), async (path) => {
      const lines = linesOf(path).with(0, change(linesOf(path)[0]));
      writeLines(path, lines);
      const error = await eraseZoe(path, { key }).catch((error) => error);
      assert.match(error.message, /^Cannot erase from .*Nothing was erased.*force/);
      assert.match(error.firstBad.message, fault);
      assert.deepEqual(linesOf(path), lines);
      await eraseZoe(path, { key }, { force: true });
      assert.doesNotMatch(fs.readFileSync(path, "utf8"), /zoe/);
      assert.match(JSON.parse(linesOf(path).at(-1)).erasure.fault, fault);
    }, { key }));
}

test("an erasure reaches the segments, one behind a link, and the torn lines", () =>
  withFile(entries(10), (path, head, folder) =>
    inTemporaryFolder(async (archive) => {
      const [first] = segmentsOf(path);
      fs.renameSync(first, join(archive, "old"));
      fs.symlinkSync(join(archive, "old"), first);
      const [ada, zoe] = linesOf(first);
      const torn = [zoe.slice(0, -90), ada.slice(0, -90), zoe.slice(0, zoe.indexOf("zoe") + 2)];
      writeLines(`${path}.torn`, torn);
      fs.appendFileSync(path, zoe.slice(0, -9));
      fs.chmodSync(path, 0o640);

      assert.deepEqual(await eraseZoe(path, { key, onWarning() {} }), { erased: 6 });
      assert.doesNotMatch(contentsOf(folder) + contentsOf(archive), /"zo/);
      assert.deepEqual(linesOf(`${path}.torn`), [torn[1]]);
      assert.deepEqual(fs.readdirSync(folder).sort(), [
        "audit.jsonl",
        "audit.jsonl.segments",
        "audit.jsonl.torn",
      ]);
      assert.equal(fs.statSync(path).mode & 0o777, 0o640);
      assert.equal((await (await reader(path, { key })).verify({ head })).count, 11);
    }), { key, rotate: { maxBytes: 1200 } }));

test("a file with a byte-order mark, CRLF and blank lines is erased from, and goes on", () =>
  withFile(timed(3, (index) => index !== 1 && { actor: "zoe" }), async (path) => {
    fs.writeFileSync(path, `\ufeff${linesOf(path).join("\r\n\r\n")}`);
    await eraseZoe(path);
    const head = await addTo(path, [call()]);
    assert.deepEqual(await (await reader(path)).verify(), { ok: true, count: 5, head, erased: 2 });
  }));

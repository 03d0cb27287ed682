// What verify still finds after a prune, and what a prune refuses to cover up.
import assert from "node:assert/strict";
import { chmodSync, chownSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import fc from "fast-check";
import {
  addTo,
  at,
  call,
  key,
  linesOf,
  pruneFile,
  reader,
  rehash,
  sequences,
  timed,
  withFile,
  writeLines,
} from "./samples.ts";

/** Records 4 to 6, the checkpoint as 7, and 8. */
const withPrunedFile = (use, options) =>
  withFile(timed(6), async (path) => {
    await pruneFile(path, { before: at(4) }, options);
    await use(path, await addTo(path, [call({ time: at(8) })], options));
  }, options);

async function faultOf(path, options) {
  const { count, firstBad } = await (await reader(path, options)).verify();
  return [firstBad?.sequence, firstBad?.reason, count];
}

const edit = (line) => line.replace("register", "remove");

test("after a prune, verify names each change to what is kept", () =>
  withPrunedFile(async (path) => {
    const lines = linesOf(path);
    const pruned = { ...JSON.parse(lines[3]).pruned, hash: "1".repeat(64) };
    const otherLink = rehash(lines[3], { pruned });
    for (
      const [changed, expected] of [
        [lines.with(0, edit(lines[0])), [4, "edited", 0]],
        [lines.with(0, rehash(lines[0], { method: "x" })), [4, "edited", 0]],
        [lines.with(0, rehash(lines[0], { previous: "1".repeat(64) })), [4, "edited", 0]],
        [lines.with(0, "oops"), [4, "unreadable", 0]],
        [lines.slice(1), [4, "removed", 0]],
        [lines.slice(3), [4, "removed", 0]],
        [[...lines.slice(1), lines[0]], [4, "reordered", 0]],
        [lines.with(1, edit(lines[1])), [5, "edited", 1]],
        [lines.toSpliced(2, 1), [6, "removed", 2]],
        [lines.with(4, edit(lines[4])), [8, "edited", 4]],
        [[...lines.slice(0, 3), otherLink], [4, "edited", 0]],
        // With no sound checkpoint, nothing answers for the records that are gone.
        [lines.toSpliced(3, 1), [1, "removed", 0]],
        [lines.slice(0, 3), [1, "removed", 0]],
        [lines.slice(4), [1, "removed", 0]],
      ]
    ) {
      writeLines(path, changed);
      assert.deepEqual(await faultOf(path), expected, changed.join("\n"));
    }
  }));

test("where no checkpoint answers for the start, verify also names the next fault", () =>
  withPrunedFile(async (path) => {
    const lines = linesOf(path);
    for (
      const [changed, ending] of [
        [lines.with(3, lines[3].replace(at(4), at(3))), /checkpoint.*Record 7 was edited/],
        [lines.with(3, "oops"), /checkpoint.*Record 7 cannot be read/],
        [lines.toSpliced(3, 1), /checkpoint.*Record 7 was removed/],
        [lines.slice(0, 3), /record 4 stands in its place \(line 1\)$/],
      ]
    ) {
      writeLines(path, changed);
      const { message } = (await (await reader(path)).verify()).firstBad;
      assert.match(message, /^Record 1 was removed/);
      assert.match(message, ending);
    }
  }));

test("after a prune, no change to a byte and no loss of lines goes unseen", () =>
  withPrunedFile(async (path, head) => {
    const [original, lines] = [readFileSync(path), linesOf(path)];
    const store = await reader(path, { key, onWarning() {} });
    const flipped = fc.tuple(fc.nat(original.length - 2), fc.integer({ min: 1, max: 255 }))
      .map(([index, flip]) => original.map((byte, at) => at === index ? byte ^ flip : byte));
    const thinned = fc.subarray(lines, { maxLength: 4 }).map((kept) => `${kept.join("\n")}\n`);
    await fc.assert(
      fc.asyncProperty(fc.oneof(flipped, thinned), async (content) => {
        writeFileSync(path, content);
        assert.equal((await store.verify({ head })).ok, false);
      }),
      { seed: 12, numRuns: 200 },
    );
  }, { key }));

test("a prune cannot be forged without the key, nor by an event that looks like one", () =>
  withFile(timed(3), async (path) => {
    const { keyId, hash } = JSON.parse(linesOf(path)[0]);
    const pruned = { sequence: 1, hash, before: at(2) };
    const lookAlike = { time: at(4), type: "audit.pruned", payload: { pruned }, outcome: "event" };
    const previous = await addTo(path, [lookAlike], { key });
    const kept = linesOf(path).slice(1);
    const forged = (keyId) => rehash(kept[2], { sequence: 5, previous, pruned, keyId });
    for (const more of [[], [forged(keyId)], [forged(undefined)]]) {
      writeLines(path, [...kept, ...more]);
      assert.deepEqual(await faultOf(path, { key }), [1, "removed", 0]);
      await assert.rejects(pruneFile(path, { before: at(3) }, { key, onWarning() {} }));
    }
  }, { key }));

const coverUps = {
  "a removed start": [(lines) => lines.slice(1), /Record 1 was removed/],
  "a start that is gone up to the cut": [(lines) => lines.slice(3), /Record 1 was removed/],
  "an edited old record": [(lines) => lines.with(1, edit(lines[1])), /Record 2 was edited/],
  "a damaged old line": [(lines) => lines.with(2, "oops"), /Record 3 cannot be read/],
  "a repeated old record": [(lines) => lines.toSpliced(3, 0, lines[0]), /Record 4 is out of order/],
  "the removal of the first recent record": [(lines) => lines.toSpliced(3, 1), /Record 4 was rem/],
  "a recent record that was made to look old": [
    (lines) => lines.with(3, lines[3].replace(at(4), at(0))),
    /Record 4 was edited/,
  ],
};

for (const [title, [change, fault]] of Object.entries(coverUps)) {
  test(`a prune covers up ${title} only by force, and then says so`, () =>
    withFile(timed(6), async (path) => {
      const lines = change(linesOf(path));
      writeLines(path, lines);
      const error = await pruneFile(path, { before: at(4) }, { key }).catch((error) => error);
      assert.match(error.message, /^Cannot prune .*Nothing was removed.*force/);
      assert.match(error.firstBad.message, fault);
      assert.deepEqual(linesOf(path), lines);

      await pruneFile(path, { before: at(4), force: true }, { key });
      const store = await reader(path, { key });
      assert.match((await store.verify()).pruned.fault, fault);
      assert.deepEqual(sequences(await store.query()).slice(-3), [5, 6, 7]);
    }, { key }));
}

test("a fault among the records that stay does not stop a prune, and is still found", () =>
  withFile(timed(6), async (path) => {
    const lines = linesOf(path);
    writeLines(path, lines.with(4, edit(lines[4])));
    assert.equal((await pruneFile(path, { before: at(4) })).removed, 3);
    assert.deepEqual(await faultOf(path), [5, "edited", 1]);
  }));

test("a pruned file keeps its owner, its mode and its form, and nothing is left beside it", () =>
  withFile(timed(3), async (path, _head, folder) => {
    writeFileSync(path, `\ufeff${linesOf(path).join("\r\n\r\n")}`);
    chmodSync(path, 0o640);
    if (process.getuid?.() === 0) chownSync(path, 4321, 4321);
    const rightsOf = ({ mode, uid, gid }) => ({ mode, uid, gid });
    const rights = rightsOf(statSync(path));
    await pruneFile(path, { before: at(2) });
    assert.deepEqual(rightsOf(statSync(path)), rights);
    assert.deepEqual(readdirSync(folder), ["audit.jsonl"]);
    const store = await reader(path);
    assert.equal((await store.verify()).count, 3);
    await assert.rejects(store.prune({ before: at(9) }), /opened with readOnly/);
  }));

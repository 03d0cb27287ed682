import assert from "node:assert/strict";
import * as fs from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { createAuditMemory, openAuditFile } from "callweave/audit";
import fc from "fast-check";
import { inTemporaryFolder } from "../support/runtime.ts";
import {
  addTo,
  appendAll,
  at,
  call,
  key,
  linesOf,
  pruneFile,
  reader,
  segmentsOf,
  sequences,
  timed,
  withFile,
  writeLines,
} from "./samples.ts";

/** Three of the sample records to a file. */
const rotate = { maxBytes: 1100 };

/** Leaves a trail as a kill in the middle of a rotation does. */
function stopRotating(path, segment) {
  fs.writeFileSync(`${path}.next`, "");
  fs.renameSync(path, join(`${path}.segments`, segment));
}

test("no file passes maxBytes, and together they are the file that would have been", () =>
  withFile(timed(10), (whole) =>
    withFile(timed(10), async (path, head) => {
      const files = [...segmentsOf(path), path];
      assert.deepEqual(fs.readdirSync(`${path}.segments`).sort(), [
        "000000000003.jsonl",
        "000000000006.jsonl",
        "000000000009.jsonl",
      ]);
      assert.deepEqual(files.flatMap(linesOf), linesOf(whole));
      for (const { size, mode } of files.map((file) => fs.statSync(file))) {
        assert.ok(size <= rotate.maxBytes && (mode & 0o777) === 0o600);
      }
      const [rotated, plain] = [await reader(path), await reader(whole)];
      const query = { sort: "-time", offset: 2, limit: 6 };
      assert.deepEqual(await rotated.query(query), await plain.query(query));
      assert.deepEqual(await rotated.verify(), { ok: true, count: 10, head });

      await addTo(path, [call({ result: "x".repeat(5000) }), call()], { rotate });
      assert.deepEqual([...segmentsOf(path), path].slice(-3).map((f) => linesOf(f).length), [
        1,
        1,
        1,
      ]);
    }, { rotate })));

test("a daily file is closed at the first write of a new day, also after a restart", () =>
  withFile(timed(2), async (path) => {
    const { now } = Date;
    const noon = new Date().setUTCHours(12, 0, 0, 0);
    const yesterday = new Date(noon - 86_400_000);
    fs.utimesSync(path, yesterday, yesterday);
    const store = await openAuditFile(path, { rotate: { daily: true } });
    try {
      for (const hours of [0, 11.9, 12, 35, 100]) {
        Date.now = () => noon + hours * 3_600_000;
        await store.append(call());
      }
    } finally {
      Date.now = now;
      await store.close();
    }
    assert.deepEqual([...segmentsOf(path), path].map((file) => linesOf(file).length), [2, 2, 2, 1]);
    assert.equal((await store.verify()).count, 7);
  }));

test("verify finds a segment that is edited, gone or out of place, and names the file", async () => {
  const swap = (one, other) => {
    const lines = linesOf(one);
    writeLines(one, linesOf(other));
    writeLines(other, lines);
  };
  for (
    const [change, sequence, reason, shownIn] of [
      [([first]) => fs.rmSync(first), 1, "removed", 1],
      [([, second]) => fs.rmSync(second), 4, "removed", 2],
      [([, , third]) => fs.rmSync(third), 7, "removed", undefined],
      [([, second, third]) => swap(second, third), 4, "reordered", 1],
      [([, second]) => fs.truncateSync(second, 20), 4, "unreadable", 1],
      [([first]) => writeLines(first, linesOf(first).slice(0, 2)), 3, "removed", 1],
    ]
  ) {
    await withFile(timed(10), async (path) => {
      const segments = segmentsOf(path);
      change(segments);
      const { message, ...fault } = (await (await reader(path)).verify()).firstBad;
      const segment = segments[shownIn];
      assert.deepEqual(fault, { sequence, reason, line: 1, ...(segment && { segment }) });
      assert.ok(message.endsWith(segment ? `(line 1 of ${segment})` : "(line 1)"), message);
    }, { rotate });
  }
});

test("a damaged line is named by its segment", () =>
  withFile(timed(4), async (path) => {
    const [segment] = segmentsOf(path);
    writeLines(segment, linesOf(segment).with(1, "oops"));
    await assert.rejects((await reader(path)).query(), /0003.jsonl: line 2 is not JSON/);
  }, { rotate }));

test("a store knows its head, key and ids from the segments, by way of a link and with no file", () =>
  withFile(timed(4, (index) => ({ id: `${index}` })), async (path, head, folder) => {
    const link = join(folder, "link.jsonl");
    fs.symlinkSync(path, link);
    stopRotating(path, "000000000004.jsonl");
    const warnings = [];
    const store = await reader(link, { key, onWarning: (message) => warnings.push(message) });
    assert.deepEqual(await store.verify(), { ok: true, count: 4, head });
    assert.equal(await store.head(), head);
    assert.match(warnings.join(), /^There is no .*link.jsonl after its segments/);
    await assert.rejects(openAuditFile(link), /last record is signed/);
    assert.equal(await addTo(link, [call({ id: "0" })], { key }), head);
    await addTo(link, [call()], { key });
    assert.equal((await store.verify()).count, 5);
  }, { rotate, key }));

test("a file that is gone does not pass for one that is being rotated", () =>
  withFile(timed(4), async (path) => {
    const store = await reader(path);
    fs.rmSync(path);
    const gone = { code: "ENOENT", message: /no such file, though it has segments/ };
    await assert.rejects(store.verify(), gone);
    await assert.rejects(store.query(), gone);
    await assert.rejects(reader(path), gone);

    const warnings = [];
    await addTo(path, [call()], { onWarning: (message) => warnings.push(message) });
    assert.match(warnings.join(), /^There was no .*audit.jsonl after its segments/);
    assert.equal((await store.verify()).count, 4);
  }, { rotate }));

test("a rotation that a kill stopped is finished with the mode of the file before", () =>
  withFile(timed(4), async (path, _head, folder) => {
    stopRotating(path, "000000000004.jsonl");
    fs.chmodSync(`${path}.next`, 0o640);
    await addTo(path, [call()], { onWarning: assert.fail });
    assert.equal(fs.statSync(path).mode & 0o777, 0o640);

    // Stopped before the file was moved.
    fs.writeFileSync(`${path}.next`, "");
    await addTo(path, [call()], { onWarning: assert.fail });
    assert.deepEqual(fs.readdirSync(folder).sort(), ["audit.jsonl", "audit.jsonl.segments"]);
    assert.equal((await (await reader(path)).verify()).count, 6);
  }, { rotate }));

test("an entry that is dropped as a duplicate begins no empty file", () =>
  withFile(timed(3, (index) => ({ id: `${index}` })), async (path) => {
    await addTo(path, [call({ id: "0" }), call({ id: "1" })], { rotate });
    assert.equal(linesOf(path).length, 3);
    await addTo(path, [call({ id: "0" }), call({ id: "3" })], { rotate });
    assert.deepEqual([...segmentsOf(path), path].map((file) => linesOf(file).length), [3, 1]);
  }, { rotate }));

test("a file that cannot be rotated grows on with one warning, and overwrites no segment", () =>
  withFile(timed(3), async (path) => {
    const warnings = [];
    const onWarning = (message, kind) => warnings.push(`${kind}: ${message}`);
    const store = await openAuditFile(path, { rotate, onWarning });
    fs.mkdirSync(`${path}.segments`);
    const blocker = join(`${path}.segments`, "000000000003.jsonl");
    fs.writeFileSync(blocker, "mine");
    await store.append(call());
    assert.equal(fs.readFileSync(blocker, "utf8"), "mine");
    fs.rmSync(`${path}.segments`, { recursive: true });
    fs.writeFileSync(`${path}.segments`, "");
    await store.append(call());
    assert.equal((await store.verify()).count, 5);
    assert.equal(warnings.length, 1);
    assert.match(warnings[0], /^rotation: Cannot rotate .* exists already. It grows on.$/);
    fs.rmSync(`${path}.segments`);
    await store.append(call());
    await store.close();
    assert.deepEqual([segmentsOf(path).length, (await store.verify()).count], [1, 6]);
  }));

test("a reader that a prune overtakes starts again, and reports no removal", async () => {
  for (const [method, field] of [["verify", "count"], ["query", "total"]]) {
    await withFile(timed(10), async (path, _head, folder) => {
      const copy = join(folder, "copy");
      fs.cpSync(`${path}.segments`, join(copy, "audit.jsonl.segments"), { recursive: true });
      fs.copyFileSync(path, join(copy, "audit.jsonl"));
      await pruneFile(join(copy, "audit.jsonl"), { before: at(5) });
      function onProgress() {
        if (!fs.existsSync(copy)) return;
        fs.rmSync(`${path}.segments`, { recursive: true });
        for (const name of fs.readdirSync(copy)) {
          fs.renameSync(join(copy, name), join(folder, name));
        }
        fs.rmdirSync(copy);
      }
      const answer = await (await reader(path))[method]({ onProgress });
      assert.deepEqual([answer[field], answer.firstBad], [7, undefined]);
    }, { rotate });
  }
});

test("a reader sees the checkpoint of a prune that takes every segment as it opens the file", () =>
  withFile(timed(4), async (path) => {
    const store = await reader(path);
    const handle = await open(path);
    await handle.close();
    const prototype = Object.getPrototypeOf(handle);
    const { stat } = prototype;
    prototype.stat = async function () {
      prototype.stat = stat;
      const stats = await this.stat();
      await pruneFile(path, { before: at(4) });
      return stats;
    };
    const { count, firstBad } = await store.verify().finally(() => prototype.stat = stat);
    assert.deepEqual([count, firstBad], [2, undefined]);
  }, { rotate }));

test("a prune removes nothing if a segment is moved away while it reads", () =>
  withFile(timed(10), async (path) => {
    const [first, ...others] = segmentsOf(path);
    const onProgress = ({ fraction }) => fraction === 1 && fs.rmSync(first);
    await assert.rejects(pruneFile(path, { before: at(5), onProgress }), /moved its segments/);
    assert.equal([...others, path].flatMap(linesOf).length, 7);
  }, { rotate }));

test("any run of appends, prunes, erasures and restarts leaves in the files what it leaves in memory", () => {
  const second = fc.nat(12);
  const step = fc.oneof(
    fc.record({ append: fc.array(fc.tuple(second, fc.nat(600)), { maxLength: 6 }) }),
    fc.record({ prune: second }),
    fc.record({ erase: fc.nat(2) }),
    fc.record({ maxBytes: fc.constantFrom(1, 900, 3000, undefined) }),
  );
  const contentOf = async (store) =>
    (await store.query()).records.map((
      { sequence, result, pruned },
    ) => [sequence, result, pruned?.sequence]);
  const run = (steps) =>
    inTemporaryFolder(async (folder) => {
      const path = join(folder, "audit.jsonl");
      const model = createAuditMemory({ key });
      let store = await openAuditFile(path, { key, rotate });
      for (const { append, prune, erase, maxBytes } of steps) {
        if (append) {
          const entries = append.map(([time, size]) =>
            call({ time: at(time), actor: `${size % 3}`, result: "é".repeat(size) })
          );
          await Promise.all([appendAll(model, entries), appendAll(store, entries)]);
        } else if (prune !== undefined) {
          const options = { before: at(prune) };
          assert.deepEqual(await store.prune(options), await model.prune(options));
        } else if (erase !== undefined) {
          const options = { actor: `${erase}` };
          assert.deepEqual(await store.erase(options), await model.erase(options));
        } else {
          await store.close();
          store = await openAuditFile(path, { key, rotate: { maxBytes } });
        }
      }
      await store.close();
      assert.deepEqual(await contentOf(store), await contentOf(model));
      assert.equal((await (await reader(path, { key })).verify()).firstBad, undefined);
    });
  const steps = fc.array(step, { minLength: 6, maxLength: 12 });
  return fc.assert(fc.asyncProperty(steps, run), { seed: 4, numRuns: 20 });
});

test("wrong rotation is refused", () =>
  withFile([], async (path) => {
    for (
      const [rotate, message] of [
        ["daily", /rotate must be an object/],
        [{ maxBytes: "10m" }, /rotate.maxBytes must be a whole number/],
        [{ size: 10 }, /rotate may hold maxBytes, daily, got "size"/],
      ]
    ) await assert.rejects(openAuditFile(path, { rotate }), message);
    assert.deepEqual(sequences(await (await reader(path)).query()), []);
  }));

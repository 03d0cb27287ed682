import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawnSync } from "node:child_process";
import { appendFileSync, cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { openAuditFile } from "callweave/audit";
import { inTemporaryFolder } from "../support/runtime.ts";
import { withChildren } from "./children.ts";
import {
  addTo,
  appendAll,
  at,
  call,
  calls,
  key,
  linesOf,
  reader,
  timed,
  withFile,
} from "./samples.ts";

async function handlePrototype(path) {
  const handle = await open(path);
  await handle.close();
  return Object.getPrototypeOf(handle);
}

/** The numbers that the calls in a trail returned, which must verify. */
async function resultsIn(store) {
  assert.equal((await store.verify()).firstBad, undefined);
  const { records } = await store.query({ outcome: "return", limit: 10_000 });
  return records.map(({ result }) => result);
}

const range = (first, last) =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index);

test("after each kill -9 the file opens, and holds every acknowledged record", () =>
  withFile([], (path) =>
    withChildren("write-until-killed", async (start) => {
      for (const rounds of [1, 4, 7]) {
        const child = start(path);
        let acknowledged;
        for (let round = 0; round < rounds; round++) acknowledged = await child.read();
        const killed = child.kill();
        for (let line; (line = await child.read());) acknowledged = line;
        await killed;
        const store = await openAuditFile(path, { onWarning() {} });
        const { ok, count } = await store.verify();
        const { records } = await store.query({ offset: acknowledged - 1, limit: 1 });
        await store.close();
        assert.ok(ok && count >= acknowledged, `${count} records, ${acknowledged} acknowledged`);
        assert.equal(records[0].args.serial, Number(acknowledged));
      }
    })));

test("a kill -9 amid rotation and pruning loses nothing, and a reader beside them sees no fault", () =>
  withFile([], (path) =>
    withChildren("prune-until-killed", async (start) => {
      const store = await reader(path, { onWarning() {} });
      for (const rounds of [25, 12]) {
        const child = start(path);
        let acknowledged;
        for (let round = 0; round < rounds; round++) {
          acknowledged = await child.read();
          assert.equal((await store.verify()).firstBad, undefined);
        }
        const killed = child.kill();
        for (let line; (line = await child.read());) acknowledged = line;
        await killed;
        const results = await resultsIn(store);
        assert.deepEqual(results, range(results[0], results.at(-1)));
        assert.ok(results[0] <= acknowledged - 9 && results.at(-1) >= acknowledged, `${results}`);
      }
      assert.ok((await store.verify()).pruned);
    })));

for (const [title, rotate] of [["one file", {}], ["segments", { maxBytes: 1200 }]]) {
  test(`a crash at any step of writing and pruning ${title} loses nothing`, () =>
    withFile([], (path, _head, folder) =>
      inTemporaryFolder(async (copies) => {
        const store = await openAuditFile(path, { key, rotate });
        const prototype = await handlePrototype(path);
        const names = ["write", "appendFile", "sync", "datasync"];
        const originals = Object.fromEntries(names.map((name) => [name, prototype[name]]));
        const crashes = [];
        let acknowledged = 0;
        // Each rename and removal is followed by one of these, so a copy is made between any two.
        for (const name of names) {
          prototype[name] = function (...args) {
            const copy = join(copies, `${crashes.length}`);
            cpSync(folder, copy, { recursive: true, filter: (file) => !file.endsWith(".lock") });
            crashes.push({ path: join(copy, "audit.jsonl"), acknowledged });
            return originals[name].apply(this, args);
          };
        }
        try {
          await appendAll(store, timed(10, (index) => ({ result: index + 1 })));
          acknowledged = 10;
          await store.prune({ before: at(8) });
        } finally {
          Object.assign(prototype, originals);
          await store.close();
        }

        const firsts = new Set();
        for (const { path, acknowledged } of crashes) {
          const results = await resultsIn(await reader(path, { key, onWarning() {} }));
          const [first = 1, last = 0] = [results[0], results.at(-1)];
          assert.deepEqual(results, range(first, last));
          assert.ok(first <= 8 && last >= acknowledged);
          firsts.add(first);
          const next = await openAuditFile(path, { key, rotate, onWarning: assert.fail });
          assert.ok(!existsSync(`${path}.pruning`));
          await next.append(call({ time: at(11), result: 11 }));
          await next.prune({ before: at(8) }).finally(next.close);
          assert.deepEqual(await resultsIn(next), [...range(8, last), 11]);
        }
        assert.deepEqual([...firsts], rotate.maxBytes ? [1, 4, 7, 8] : [1, 8]);
      })));
}

test("a failure that may pass is tried again, and any other keeps its code", () =>
  withFile([], async (path) => {
    const store = await openAuditFile(path);
    const prototype = await handlePrototype(path);
    const { datasync } = prototype;
    const codes = ["EBUSY", "EAGAIN", undefined, "EIO"];
    try {
      prototype.datasync = function () {
        const code = codes.shift();
        return code
          ? Promise.reject(Object.assign(new Error(code), { code }))
          : datasync.call(this);
      };
      await store.append(call());
      await assert.rejects(store.append(call()), { code: "EIO" });
    } finally {
      prototype.datasync = datasync;
      await store.close();
    }
    assert.equal((await store.verify()).count, 1);
    await assert.rejects(reader(`${path}.none`), { code: "ENOENT" });
    await assert.rejects(openAuditFile(join(path, "below", "a-file")), { code: "ENOTDIR" });
  }));

test("a line torn at any byte is left out by readers, and set aside by the next writer", () =>
  withFile(calls(2, () => ({ actor: "é" })), async (path) => {
    const whole = readFileSync(path);
    const start = whole.indexOf(10) + 1;
    const midCharacter = whole.lastIndexOf("é") + 1;
    for (const end of [start + 1, start + 11, start + 40, midCharacter, whole.length - 2]) {
      writeFileSync(path, whole.subarray(0, end));
      const warnings = [];
      const onWarning = (message, kind) => warnings.push(`${kind}: ${message}`);
      assert.equal((await (await reader(path, { onWarning })).verify()).count, 1);
      assert.equal(readFileSync(path).length, end);
      const head = await addTo(path, [call()], { onWarning });
      assert.deepEqual(await (await reader(path, { onWarning })).verify(), {
        ok: true,
        count: 2,
        head,
      });
      assert.equal(warnings.length, 2);
      assert.match(warnings[0], /^torn: Line 2 .* is left out/);
      assert.match(warnings[1], new RegExp(`^torn: .* ${end - start} bytes are now in .*\\.torn`));
      assert.deepEqual(readFileSync(`${path}.torn`).subarray(0, -1), whole.subarray(start, end));
      rmSync(`${path}.torn`);
    }
  }));

test("a torn first line, or the zeros of a power cut, is set aside too", async () => {
  for (
    const [count, tail] of [[0, '{"version":1,"seq'], [0, Buffer.alloc(4096)], [
      2,
      Buffer.alloc(4096),
    ]]
  ) {
    await withFile(calls(count), async (path) => {
      appendFileSync(path, tail);
      const head = await addTo(path, [call()], { onWarning() {} });
      assert.deepEqual(await (await reader(path)).verify(), { ok: true, count: count + 1, head });
    });
  }
});

test("entries are acknowledged after one fsync for all, and undone if it fails", () =>
  withFile([], async (path) => {
    const store = await openAuditFile(path);
    const prototype = await handlePrototype(path);
    const { datasync } = prototype;
    const synced = [];
    try {
      prototype.datasync = async function () {
        await datasync.call(this);
        synced.push(linesOf(path).length);
      };
      await appendAll(store, calls(500));
      assert.deepEqual(synced, [500]);
      prototype.datasync = () => Promise.reject(new Error("EIO"));
      await assert.rejects(
        store.append(call({ id: "again" })),
        /Cannot append to the audit file .*: EIO/,
      );
      assert.equal(linesOf(path).length, 500);
    } finally {
      prototype.datasync = datasync;
    }
    await store.append(call({ id: "again" }));
    assert.equal((await store.verify()).count, 501);
    await store.close();
  }));

const skip = spawnSync("prlimit", ["--version"]).status === 0 ? false : "needs prlimit";

test(
  "a full disk fails no call, reports each record, and leaves a file that goes on",
  { skip },
  () =>
    withFile(calls(2), (path) =>
      withChildren("obey", async (start) => {
        const child = start(path);
        await child.read();
        await child.ask("open");
        const limit = (bytes) => spawnSync("prlimit", [`--pid=${child.pid}`, `--fsize=${bytes}:`]);
        const before = readFileSync(path);
        limit(before.length + 400);
        const { results, reported } = JSON.parse(await child.ask("call 3"));
        assert.deepEqual(results, [0, 1, 2]);
        assert.deepEqual(reported.map(({ args }) => args.serial), [0, 1, 2]);
        assert.match(reported[0].message, /^Cannot audit Jobs.run: Cannot append .*too large/i);
        assert.deepEqual(readFileSync(path), before);
        limit("unlimited");
        assert.deepEqual(JSON.parse(await child.ask("call 3")).reported, []);
        const { ok, count } = await (await reader(path)).verify();
        assert.deepEqual([ok, count], [true, 5]);
      })),
);

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawnSync } from "node:child_process";
import { appendFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { test } from "node:test";
import { openAuditFile } from "callweave/audit";
import { withChildren } from "./children.ts";
import { addTo, appendAll, call, calls, linesOf, reader, withFile } from "./samples.ts";

test("after each kill -9 the file opens, and holds every acknowledged record", () =>
  withFile([], (path) =>
    withChildren(async (start) => {
      for (const rounds of [1, 4, 7]) {
        const child = start("write-until-killed", path);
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
        assert.equal(records[0].args.number, Number(acknowledged));
      }
    })));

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
    const handle = await open(path);
    await handle.close();
    const prototype = Object.getPrototypeOf(handle);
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
      withChildren(async (start) => {
        const child = start("obey", path);
        await child.read();
        await child.ask("open");
        const limit = (bytes) => spawnSync("prlimit", [`--pid=${child.pid}`, `--fsize=${bytes}:`]);
        const before = readFileSync(path);
        limit(before.length + 400);
        const { results, reported } = JSON.parse(await child.ask("call 3"));
        assert.deepEqual(results, [0, 1, 2]);
        assert.deepEqual(reported.map(({ args }) => args.number), [0, 1, 2]);
        assert.match(reported[0].message, /^Cannot audit Jobs.run: Cannot append .*too large/i);
        assert.deepEqual(readFileSync(path), before);
        limit("unlimited");
        assert.deepEqual(JSON.parse(await child.ask("call 3")).reported, []);
        const { ok, count } = await (await reader(path)).verify();
        assert.deepEqual([ok, count], [true, 5]);
      })),
);

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawnSync } from "node:child_process";
import fs, {
  appendFileSync,
  cpSync,
  existsSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { openAuditFile } from "callweave/audit";
import { inTemporaryFolder } from "../support/runtime.ts";
import { outputOf, startPlain } from "../cli/callweave.ts";
import { withChildren, withProgram } from "./children.ts";
import {
  addTo,
  appendAll,
  at,
  call,
  calls,
  contentsOf,
  key,
  linesOf,
  reader,
  timed,
  withFile,
} from "./samples.ts";

/** Calls `use()` while `fs` has these functions, each of which is given the real one first. */
async function withFs(replacements, use) {
  const originals = Object.fromEntries(Object.keys(replacements).map((name) => [name, fs[name]]));
  for (const [name, run] of Object.entries(replacements)) {
    fs[name] = run.bind(null, originals[name]);
  }
  try {
    await use();
  } finally {
    Object.assign(fs, originals);
  }
}

/** Calls `use()`, and `onStep()` before each write and fsync. One of those follows each rename and removal. */
function atEachStep(onStep, use) {
  let isInStep = false;
  function step(real, ...args) {
    if (!isInStep) {
      isInStep = true;
      onStep();
      isInStep = false;
    }
    return real(...args);
  }
  return withFs(
    { appendFileSync: step, fdatasync: step, fdatasyncSync: step, fsyncSync: step },
    use,
  );
}

function copyOf(path, copy) {
  cpSync(dirname(path), copy, { recursive: true, filter: (file) => !file.endsWith(".lock") });
  return join(copy, "audit.jsonl");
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
    withFile([], (path) =>
      inTemporaryFolder(async (copies) => {
        const store = await openAuditFile(path, { key, rotate });
        const crashes = [];
        let acknowledged = 0;
        const crash = () =>
          crashes.push({ path: copyOf(path, join(copies, `${crashes.length}`)), acknowledged });
        await atEachStep(crash, async () => {
          await appendAll(store, timed(10, (index) => ({ result: index + 1 })));
          acknowledged = 10;
          await store.prune({ before: at(8) });
        }).finally(store.close);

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

  test(`a crash at any step of erasing from ${title} loses nothing else`, () => {
    const entries = timed(10, (index) => ({ result: index + 1, actor: index % 2 ? "ada" : "zoe" }));
    return withFile(entries, (path, head) =>
      inTemporaryFolder(async (copies) => {
        const store = await openAuditFile(path, { key, rotate });
        const crashes = [];
        const crash = () => crashes.push(copyOf(path, join(copies, `${crashes.length}`)));
        await atEachStep(crash, () => store.erase({ actor: "zoe" })).finally(store.close);

        const counts = new Set();
        for (const path of crashes) {
          const next = await openAuditFile(path, { key, rotate, onWarning: assert.fail });
          assert.equal((await next.verify({ head })).firstBad, undefined);
          counts.add((await next.erase({ actor: "zoe" }).finally(next.close)).erased);
          assert.deepEqual((await resultsIn(next)).filter(Boolean), [2, 4, 6, 8, 10]);
          assert.doesNotMatch(contentsOf(dirname(path)), /zoe/);
        }
        assert.deepEqual([...counts], rotate.maxBytes ? [5, 3, 2, 0] : [5, 0]);
      }), { key, rotate });
  });
}

test("a failure that may pass is tried again, and any other keeps its code", () =>
  withFile([], async (path) => {
    const store = await openAuditFile(path);
    const codes = ["EBUSY", "EAGAIN", undefined, "EIO"];
    function fdatasync(real, descriptor, done) {
      const code = codes.shift();
      return code ? done(Object.assign(new Error(code), { code })) : real(descriptor, done);
    }
    await withFs({ fdatasync }, async () => {
      await store.append(call());
      await assert.rejects(store.append(call()), { code: "EIO" });
    }).finally(store.close);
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
    const synced = [];
    const counting = (real, ...args) => (synced.push(linesOf(path).length), real(...args));
    await withFs({ fdatasync: counting }, () => appendAll(store, calls(500)));
    assert.deepEqual(synced, [500]);
    await withFs(
      { fdatasync: (_real, _descriptor, done) => done(new Error("EIO")) },
      () =>
        assert.rejects(
          store.append(call({ id: "again" })),
          /Cannot append to the audit file .*: EIO/,
        ),
    );
    assert.equal(linesOf(path).length, 500);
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
        limit(before.length + 100);
        const { results, reported } = JSON.parse(await child.ask("call 3"));
        assert.deepEqual(results, [0, 1, 2]);
        assert.deepEqual(reported.map(({ args }) => args.serial), [0, 1, 2]);
        assert.match(
          reported[0].message,
          /^Cannot audit Jobs.run: Cannot append .*too large.*The disk is full/i,
        );
        assert.deepEqual(readFileSync(path), before);
        limit("unlimited");
        assert.deepEqual(JSON.parse(await child.ask("call 3")).reported, []);
        const { ok, count } = await (await reader(path)).verify();
        assert.deepEqual([ok, count], [true, 5]);
      })),
);

test(
  "a store opens on a full disk, can be read, says what to do, and goes on",
  { skip },
  () =>
    withFile(calls(2), (path) =>
      withChildren("obey", async (start) => {
        const child = start(path);
        await child.read();
        const limit = (bytes) => spawnSync("prlimit", [`--pid=${child.pid}`, `--fsize=${bytes}:`]);
        limit(0);
        assert.match(await child.ask("open"), /^opened full: .*The disk is full.*Free some space/);
        assert.equal(await child.ask("count"), "2");
        assert.match(await child.ask("prune"), /^Cannot prune .*Free some space.*option rotate/);
        assert.match(JSON.parse(await child.ask("call 1")).reported[0].message, /Free some space/);
        limit("unlimited");
        assert.deepEqual(JSON.parse(await child.ask("call 3")).reported, []);
        assert.equal(await child.ask("count"), "5");
      })),
);

test("each call that has returned has its record, however the process ends", () =>
  withProgram("call-and-end", async (file) => {
    for (const ending of ["exit", "SIGTERM", "SIGKILL"]) {
      await withFile(calls(1), async (path) => {
        await outputOf(startPlain(file, [path, ending]));
        const store = await reader(path);
        const { records } = await store.query({ method: "Jobs.run", limit: 200 });
        assert.deepEqual(
          records.map(({ result, rolledBack }) => [result, rolledBack]),
          range(1, 100).map((number) => [number, number === 100 || undefined]),
        );
        assert.equal((await store.verify()).ok, true);
      });
    }
  }));

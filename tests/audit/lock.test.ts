import assert from "node:assert/strict";
import { once } from "node:events";
import {
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { Worker } from "node:worker_threads";
import { openAuditFile } from "callweave/audit";
import { withChildren, withProgram } from "./children.ts";
import { addTo, call, calls, reader, withFile } from "./samples.ts";

const claimOf = (path) => join(`${path}.lock`, readdirSync(`${path}.lock`)[0]);

/** Leaves the lock that this process would, with some facts changed, and nobody behind it. */
async function leaveLock(path, change) {
  const store = await openAuditFile(path);
  const claim = JSON.parse(readFileSync(claimOf(path), "utf8"));
  await store.close();
  mkdirSync(`${path}.lock`);
  writeFileSync(
    join(`${path}.lock`, "left"),
    change ? JSON.stringify({ ...claim, ...change }) : "",
  );
}

test("a second writer is refused by any name of the file, and a reader is not", () =>
  withFile(calls(1), async (path, _head, folder) => {
    symlinkSync(path, join(folder, "link.jsonl"));
    symlinkSync(folder, join(folder, "linked"));
    const store = await openAuditFile(path);
    for (const name of ["audit.jsonl", "link.jsonl", "linked/audit.jsonl"]) {
      await assert.rejects(
        openAuditFile(join(folder, name)),
        /is writing to it, and a file takes one writer/,
      );
    }
    await store.append(call());
    assert.equal((await (await reader(path)).query()).total, 2);
    await store.close();
    assert.deepEqual(readdirSync(folder).sort(), ["audit.jsonl", "link.jsonl", "linked"]);
  }));

test("of processes that restart together after a crash, one writes, and its exit frees the file", () =>
  withFile([], (path) =>
    withChildren("obey", async (start) => {
      const [first, ...rivals] = [1, 2, 3].map(() => start(path));
      await Promise.all([first, ...rivals].map((child) => child.read()));
      assert.equal(await first.ask("open"), "opened");
      await assert.rejects(
        openAuditFile(path),
        new RegExp(`process ${first.pid} .*is writing to it`),
      );
      await first.kill();
      const answers = await Promise.all(rivals.map((child) => child.ask("open")));
      assert.equal(answers.filter((answer) => answer === "opened").length, 1, answers.join());
      assert.match(answers.find((answer) => answer !== "opened"), /is writing to it/);
      await Promise.all(rivals.map((child) => child.end()));
      assert.equal(existsSync(`${path}.lock`), false);
    })));

test("a lock whose pid now belongs to another process goes to one of many, at once", {
  skip: process.platform !== "linux" && "needs /proc",
}, () =>
  withFile([], async (path) => {
    for (let round = 0; round < 10; round++) {
      await leaveLock(path, { started: "1" });
      const outcomes = await Promise.allSettled(
        Array.from({ length: 6 }, () => openAuditFile(path, { staleLockMs: 3_600_000 })),
      );
      const winners = outcomes.flatMap(({ value }) => value ?? []);
      await Promise.all(winners.map((store) => store.close()));
      assert.equal(winners.length, 1);
      for (const { reason } of outcomes) {
        if (reason) assert.match(reason.message, /is writing to it/);
      }
    }
  }));

for (
  const [title, change] of [["pid 1 of another container", { pid: 1, space: "other" }], [
    "a power cut",
  ]]
) {
  test(`a silent lock left by ${title} is taken over`, () =>
    withFile([], async (path) => {
      await leaveLock(path, change);
      await addTo(path, [call()], { staleLockMs: 1000 });
      assert.equal((await (await reader(path)).verify()).count, 1);
    }));
}

test("a worker thread holds its lock while it lives, and not once it is terminated", () =>
  withFile([], async (path) => {
    await withProgram("hold-in-worker", async (file) => {
      const worker = new Worker(file, { workerData: path, execArgv: [] });
      try {
        await once(worker, "message");
        await assert.rejects(openAuditFile(path), /another store in this process is writing to it/);
      } finally {
        await worker.terminate();
      }
    });
    await addTo(path, [call()], { staleLockMs: 1000 });
    assert.equal((await (await reader(path)).verify()).count, 1);
  }));

test("a writer in another container is known by its heartbeat", () =>
  withFile([], async (path) => {
    const store = await openAuditFile(path);
    writeFileSync(
      claimOf(path),
      JSON.stringify({ version: 1, pid: 1, host: "web-2", space: "other" }),
    );
    await assert.rejects(openAuditFile(path), /process 1 on web-2 is writing to it/);
    await store.close();
  }));

test("a writer that was taken for dead appends no more, and leaves the new lock alone", () =>
  withFile([], async (path) => {
    const old = await openAuditFile(path);
    rmSync(claimOf(path));
    const current = await openAuditFile(path);
    await assert.rejects(old.append(call()), /its lock was removed or taken over/);
    await old.close();
    await current.append(call());
    await current.close();
  }));

test("a writer by way of a hard link is noticed before the chain forks", () =>
  withFile([], async (path) => {
    linkSync(path, `${path}.other`);
    const store = await openAuditFile(path);
    const head = await addTo(`${path}.other`, [call()]);
    await assert.rejects(store.append(call()), /something else has changed/);
    await store.close();
    assert.deepEqual(await (await reader(path)).verify(), { ok: true, count: 1, head });
  }));

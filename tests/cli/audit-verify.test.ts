import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openAuditPostgres } from "callweave/audit";
import pg from "pg";
import {
  appendAll,
  calls,
  key,
  linesOf,
  otherKey,
  withFile,
  writeLines,
} from "../audit/samples.ts";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { inTemporaryFolder } from "../support/runtime.ts";
import { callweave, signedFixture } from "./callweave.ts";

const verify = (args, env) => callweave(["audit", "verify", ...args], { env });

test("verify ends with 0 and the head, or with 1 and the first bad record", () =>
  withFile(calls(3), async (path, head) => {
    const sound = await verify([path]);
    assert.equal(sound.code, 0);
    assert.doesNotMatch(sound.stderr, /undefined/);
    assert.ok(sound.stdout.startsWith(`OK: 3 records verify.\nHead: ${head}\n`));
    const lines = linesOf(path);
    writeLines(path, lines.toSpliced(1, 1));
    const removed = await verify([path]);
    assert.equal(removed.code, 1);
    assert.match(removed.stdout, /^FAILED: Record 2 was removed.*line 2/);
    writeLines(path, lines.slice(0, 2));
    const cut = await verify([path, "--head", head, "--json"]);
    assert.deepEqual([cut.code, JSON.parse(cut.stdout).firstBad.reason], [1, "cut"]);
  }));

test("the key comes from the environment or a file, and verify never passes without it", () =>
  inTemporaryFolder(async (folder) => {
    const keyFile = join(folder, "keys.txt");
    writeFileSync(keyFile, `\ufeff${otherKey}\r\n${key}\r\n`, "utf16le");
    const runs = await Promise.all([
      verify([signedFixture], { CALLWEAVE_AUDIT_KEY: key }),
      verify([signedFixture, "--key-file", keyFile]),
      verify([signedFixture], { CALLWEAVE_AUDIT_KEY: otherKey }),
      verify([signedFixture]),
    ]);
    assert.deepEqual(runs.map(({ code }) => code), [0, 0, 1, 2]);
    assert.match(runs[3].stderr, /set CALLWEAVE_AUDIT_KEY or pass --key-file/);
  }));

test("all commands take a PostgreSQL table", needsPostgres, async () => {
  const server = await startPostgres();
  const pool = new pg.Pool({ connectionString: server.url });
  try {
    const store = await openAuditPostgres(pool, { table: "trail" });
    await appendAll(store, calls(3));
    const verified = await verify([server.url, "--table", "trail", "--json"]);
    assert.deepEqual(JSON.parse(verified.stdout), { ok: true, count: 3, head: await store.head() });
    const queried = await callweave(["audit", "query", server.url, "--table", "trail", "--json"]);
    assert.deepEqual(JSON.parse(queried.stdout), await store.query());
    const options = ["--table", "trail", "--before", "2031-01-01"];
    const pruned = await callweave(["audit", "prune", server.url, ...options]);
    assert.deepEqual([pruned.stdout, (await store.verify()).count], ["Removed 3 records.\n", 1]);
  } finally {
    await pool.end();
    await server.stop();
  }
});

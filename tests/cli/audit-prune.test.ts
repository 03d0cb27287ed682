import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { at, key, linesOf, segmentsOf, timed, withFile, writeLines } from "../audit/samples.ts";
import { callweave } from "./callweave.ts";

const audit = (...args) =>
  callweave(["audit", ...args, "--quiet"], { env: { CALLWEAVE_AUDIT_KEY: key } });

test("prune removes old records from segments, and query and verify read what is left", () =>
  withFile(timed(10, (index) => index === 8 && { time: at(0) }), async (path) => {
    const pruned = await audit("prune", path, "--before", "2030-01-31 09:00:05+00");
    assert.deepEqual([pruned.code, pruned.stdout, pruned.stderr], [
      0,
      "Removed 4 records. Held back, as stored after a newer one: 1 record.\n",
      "",
    ]);
    assert.equal(segmentsOf(path).length, 2);
    const [verified, queried] = await Promise.all([audit("verify", path), audit("query", path)]);
    assert.match(
      verified.stdout,
      /^OK: 7 records verify.\n.*\nRecords up to 4, from before .*pruned.\n/,
    );
    assert.match(
      queried.stdout,
      /DETAILS\n +5 [^]* audit.pruned .* up to 4, from before .*\n\n1 to 7 of 7/,
    );
  }, { key, rotate: { maxBytes: 1200 } }));

test("prune ends with 1 at a fault unless forced, and with 2 creates nothing", () =>
  withFile(timed(3), async (path) => {
    writeLines(path, linesOf(path).slice(1));
    const [faulty, mistyped, open] = await Promise.all([
      audit("prune", path, "--before", at(3)),
      audit("prune", `${path}x`, "--before", at(3)),
      audit("prune", path),
    ]);
    assert.deepEqual([faulty.code, mistyped.code, open.code], [1, 2, 2]);
    assert.match(faulty.stderr, /Record 1 was removed.*--force/);
    assert.match(open.stderr, /--before is needed/);
    assert.ok(!existsSync(`${path}x`));
    const forced = await audit("prune", path, "--before", at(3), "--force", "--json");
    assert.deepEqual(JSON.parse(forced.stdout), { removed: 1, heldBack: 0 });
  }, { key }));

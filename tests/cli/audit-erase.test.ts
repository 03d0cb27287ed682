import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { key, linesOf, timed, withFile, writeLines } from "../audit/samples.ts";
import { callweave } from "./callweave.ts";

const audit = (...args) =>
  callweave(["audit", ...args, "--quiet"], { env: { CALLWEAVE_AUDIT_KEY: key } });

const entries = timed(3, (index) => [{ subjects: ["customer:zoe"] }, { actor: "yan" }][index]);

test("erase takes a subject or an actor, and verify counts the stubs", () =>
  withFile(entries, async (path, head) => {
    const first = await audit("erase", path, "--subject", "customer:zoe");
    const second = await audit("erase", path, "--actor", "yan", "--json");
    assert.deepEqual([first.code, first.stdout, second.stdout], [
      0,
      "Erased 1 record.\n",
      '{"erased":1}\n',
    ]);
    assert.doesNotMatch(readFileSync(path, "utf8"), /zoe|yan/);
    const { stdout } = await audit("verify", path, "--head", head);
    assert.match(stdout, /^OK: 5 records verify.\n.*\nErased, .*: 2 of them.\n/);
  }, { key }));

test("erase ends with 1 at a fault, and with 2 where nobody is named", () =>
  withFile(entries, async (path) => {
    writeLines(path, linesOf(path).map((line) => line.replace("yan", "zoe")));
    const [faulty, nobody] = await Promise.all([
      audit("erase", path, "--actor", "zoe"),
      audit("erase", path),
    ]);
    assert.deepEqual([faulty.code, nobody.code], [1, 2]);
    assert.match(faulty.stderr, /Record 2 was edited.*--force/);
    assert.match(nobody.stderr, /Expected one of --subject and --actor/);
  }, { key }));

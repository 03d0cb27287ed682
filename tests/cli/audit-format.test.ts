import assert from "node:assert/strict";
import { test } from "node:test";
import { openAuditFile } from "callweave/audit";
import { parse } from "csv-parse/sync";
import { call, calls, withFile } from "../audit/samples.ts";
import { callweave, fixture } from "./callweave.ts";

const query = (...args) => callweave(["audit", "query", "--quiet", ...args]);

test("--format csv holds more than a page of the table does", () =>
  withFile(calls(150), async (path) => {
    const { code, stdout, stderr } = await query(path, "--format", "csv");
    assert.deepEqual([code, stderr, parse(stdout, { bom: true }).length], [0, "", 151]);
  }));

test("--format html says on the page and on stderr that it has only some matches", () =>
  withFile(calls(3, () => ({ subjects: ["invoice:42"] })), async (path) => {
    const { stdout, stderr } = await query(
      path,
      "--format=html",
      "--subject=invoice:42",
      "--limit=2",
    );
    assert.match(
      stdout,
      /^<!doctype html>[^]*<title>Audit trail of invoice:42 \(2 of 3 records\)</,
    );
    assert.match(stdout, /<\/html>\n$/);
    assert.equal(stderr, "1 to 2 of 3. For more, add --offset 2.\n");
  }));

test("the table shows changes, and marks what was rolled back", () => {
  const changes = [{ path: ["lines", 0], from: 1, to: 2 }, { path: ["note"], to: "x" }];
  return withFile([call({ changes, rolledBack: true })], async (path) => {
    const { stdout } = await query(path, "--format", "table");
    assert.match(stdout, /rolled back +1\.0 +lines\.0: 1 -> 2, note: - -> "x"\n/);
  });
});

test("each format shows an erased record as erased, and the erasure after it", () =>
  withFile([call({ actor: "ada" })], async (path) => {
    const store = await openAuditFile(path);
    await store.erase({ actor: "ada" }).finally(() => store.close());
    const [table, csv] = await Promise.all([query(path), query(path, "--format", "csv")]);
    assert.match(table.stdout, / erased +-\n.*audit\.erased .* records 1\n/);
    assert.deepEqual(
      parse(csv.stdout, { bom: true, columns: true }).map((
        { Who, What, Outcome },
      ) => [Who, What, Outcome]),
      [["", "Erased record", "Erased"], ["", "Erased 1 record", "Done"]],
    );
  }));

test("an unknown format, or two, is refused", async () => {
  const [unknown, both] = await Promise.all([
    query(fixture, "--format", "pdf"),
    query(fixture, "--format", "csv", "--json"),
  ]);
  assert.deepEqual([unknown.code, unknown.stdout, both.code], [2, "", 2]);
  assert.match(unknown.stderr, /--format takes table, csv or html/);
  assert.match(both.stderr, /--format or --json, not both/);
});

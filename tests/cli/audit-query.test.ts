import assert from "node:assert/strict";
import { test } from "node:test";
import { openAuditFile } from "callweave/audit";
import { readArguments } from "../../src/tools/cli/audit-arguments.ts";
import { call, calls, linesOf, sequences, withFile, writeLines } from "../audit/samples.ts";
import { callweave, fixture } from "./callweave.ts";

const query = (...args) => callweave(["audit", "query", "--quiet", ...args]);

test("query prints a table, and how to get the next page", async () => {
  const { code, stdout } = await query(fixture, "--sort", "-time", "--limit", "2");
  assert.equal(code, 0);
  assert.deepEqual(stdout.split("\n"), [
    "SEQ  TIME                      ACTOR  CALL OR EVENT               OUTCOME    MS  DETAILS",
    '  3  2030-01-31T09:00:02.000Z  ada    order.placed                event       -  {"total":42}',
    "  2  2030-01-31T09:00:01.000Z  bob    shop.PaymentService.charge  throw    30.0  RangeError: card declined",
    "",
    "1 to 2 of 3. For more, add --offset 2.",
    "",
  ]);
});

test("query filters, and prints whole records as JSON", async () => {
  const filters =
    "--method=*Service.reg* --actor José --request-id r1 --outcome return --from 2030-01-31 --to 2030-02-01";
  const { stdout } = await query(fixture, "--json", ...filters.split(" "));
  assert.deepEqual(JSON.parse(stdout), { records: [JSON.parse(linesOf(fixture)[0])], total: 1 });
  const none = await query(fixture, "--type", "user.*");
  assert.deepEqual([none.code, none.stdout], [0, "No record matches.\n"]);
});

test("a record's text cannot steer the terminal, and a running writer is no obstacle", () =>
  withFile([], async (path) => {
    const actor = "\x1b[2J\n\u009b\u202e";
    const store = await openAuditFile(path);
    await store.append(call({ actor, args: { text: "long ".repeat(900) } }));
    const [table, json] = await Promise.all([query(path), query(path, "--json")]);
    await store.close();
    assert.match(table.stdout, /\\u001b\[2J\\n\\u009b\\u202e.*long.*…\n/);
    assert.match(json.stdout, /^[ -~]+\n$/);
    assert.equal(JSON.parse(json.stdout).records[0].actor, actor);
  }));

test("a damaged line ends a query with 2, or with --skip-damaged with 1", () =>
  withFile(calls(3), async (path) => {
    writeLines(path, linesOf(path).with(1, "oops"));
    const [strict, lenient] = await Promise.all([
      query(path),
      query(path, "--skip-damaged", "--json"),
    ]);
    assert.deepEqual([strict.code, lenient.code, JSON.parse(lenient.stdout).total], [2, 1, 2]);
    assert.match(strict.stderr, /line 2 is not JSON/);
    assert.match(lenient.stderr, /Line 2 .* is left out/);
  }));

test("a missing file or a bad value ends with 2 and one line", async () => {
  for (
    const [args, text] of [[["none.jsonl"], /no such file/], [
      [fixture, "--limit", "ten"],
      /limit must be a whole number/,
    ]]
  ) {
    const { code, stdout, stderr } = await query(...args);
    assert.deepEqual([code, stdout, stderr.split("\n").length], [2, "", 2]);
    assert.match(stderr, text);
  }
});

test("no mistake on the command line passes in silence", () => {
  const read = (line) => readArguments("audit query", line.split(" "), ["actor"], ["json"]);
  assert.throws(() => read("a --actr x"), /Unknown option --actr/);
  assert.throws(() => read("a --actor x --actor y"), /--actor is given twice/);
  assert.throws(() => read("a --actor --json"), /--actor needs a value/);
  assert.throws(() => read("a --json=no"), /--json takes no value/);
  assert.throws(() => read("a b"), /one audit file .* got 2/);
  assert.throws(() => read("--json"), /got none/);
  assert.equal(read("-- --json").source, "--json");
});

test("query filters by subject and by fields of the context", () =>
  withFile(
    calls(
      4,
      (index) => ({ subjects: [`invoice:${index % 2}`], context: { tenant: "a=b", shop: index } }),
    ),
    async (path) => {
      const filters = ["--json", "--subject", "invoice:1", "--context", "tenant=a=b"];
      const [two, one, bad, twice] = await Promise.all(
        [[], ["--context", "shop=3"], ["--context", "acme"], ["--context", "tenant=c"]]
          .map((more) => query(path, ...filters, ...more)),
      );
      assert.deepEqual([two, one].map(({ stdout }) => sequences(JSON.parse(stdout))), [[2, 4], [
        4,
      ]]);
      assert.match(bad.stderr, /--context takes name=value/);
      assert.match(twice.stderr, /--context tenant is given twice/);
    },
  ));

test("a record that is nested too deep, or a trace, is named as the cause", () =>
  withFile(calls(1), async (path) => {
    const deep = "[".repeat(20_000) + "]".repeat(20_000);
    writeLines(path, [linesOf(path)[0].replace('"index":0', `"index":${deep}`)]);
    writeLines(`${path}.trace`, ['{"format":"callweave-trace","version":2}', '{"type":"end"}']);
    const [nested, trace] = await Promise.all([query(path), query(`${path}.trace`)]);
    assert.match(nested.stderr, /record 1 is nested more than 1000 levels deep\.?\n$/);
    assert.match(trace.stderr, /line 1 is the header of a trace, which "callweave view" opens/);
  }));

import assert from "node:assert/strict";
import { test } from "node:test";
import { formatRecords } from "callweave/audit";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { browserTest } from "../support/browser.ts";
import { at, call } from "./entries.ts";

const record = (more) => ({ version: 1, sequence: 1, ...call(more) });
const rowsOf = (records, options?) =>
  parse(formatRecords(records, "csv", options), { bom: true, columns: true });

const history = [
  record({
    actor: "zoë",
    subjects: ["invoice:42", "customer:7"],
    context: { tenant: "acme" },
    changes: [
      { path: ["lines", 0, "price"], from: 10, to: -12.5 },
      { path: ["lines", 1], to: { text: "Tea", tags: ["hot"] } },
      { path: ["note"], from: "" },
      { path: ["password"], from: "***", to: "***" },
      { path: ["zip"], from: 10115, to: "10115" },
      { path: ["paid"], from: null, to: true },
    ],
  }),
  record({ sequence: 2, rolledBack: true, changes: [{ path: [], from: "a", to: "b" }] }),
  record({
    sequence: 3,
    outcome: "throw",
    rolledBack: true,
    error: { name: "RangeError", message: "card declined", stack: "at secret/path.ts" },
    changesError: { name: "Error", message: "no such row" },
  }),
  { version: 2, sequence: 4, time: at(4), outcome: "throw", erased: true },
  { version: 1, sequence: 5, time: at(5), outcome: "event", type: "order.placed", payload: [1] },
  record({ sequence: 6, changes: [] }),
];

/** Every place in a record where a user's text can stand. */
const saying = (text) =>
  record({
    actor: text,
    name: text,
    subjects: [text],
    outcome: "throw",
    args: { [text]: [text] },
    context: { text },
    error: { name: "Error", message: text },
    changesError: text,
    changes: [{ path: [text], from: text, to: { [text]: text } }],
  });

test("CSV has a row for each change, and one for a record with none", () => {
  const rows = rowsOf(history);
  assert.deepEqual(rows[0], {
    Record: "1",
    "When (UTC)": "2030-01-31 09:00:00",
    Who: "zoë",
    What: "UserService.register",
    About: "invoice:42, customer:7",
    Outcome: "Done",
    Change: "changed",
    Field: "lines › item 1 › price",
    From: "10",
    To: "-12.5",
    Note: "",
    Input: "email: user@example.com",
    Result: "",
    Context: "tenant: acme",
  });
  const columns = ["Record", "Outcome", "Change", "Field", "From", "To", "Note"];
  assert.deepEqual(rows.slice(1).map((row) => columns.map((name) => row[name]).join("|")), [
    "1|Done|added|lines › item 2||text: Tea, tags: (hot)|",
    "1|Done|removed|note|(empty text)||",
    "1|Done|changed|password|***|***|",
    '1|Done|changed|zip|10115|"10115"|',
    "1|Done|changed|paid|(none)|true|",
    "2|Rolled back|changed|(the whole value)|a|b|",
    "3|Failed, rolled back|||||card declined\nWhat changed is not known: no such row",
    "4|Erased|||||",
    "5|Done|||||",
    "6|Done|||||Nothing changed",
  ]);
  assert.equal(
    rowsOf(history, { timeZone: "Asia/Tokyo" })[0]["When (Asia/Tokyo)"],
    "2030-01-31 18:00:00",
  );
  assert.match(formatRecords([], "csv"), /^\ufeff"Record",.*"Context"\r\n$/);
});

test("no CSV cell is a formula, whichever sign a spreadsheet splits at", () => {
  const unit = fc.constantFrom(..."=+-@＝;,\t\r\n\" '1a\0\u00a0\u2028");
  fc.assert(
    fc.property(fc.string({ unit, minLength: 1, maxLength: 8 }), (text) => {
      const csv = formatRecords([saying(text)], "csv");
      const [, row, ...more] = parse(csv, { bom: true });
      assert.deepEqual([row.length, more], [14, []]);
      const misread = csv.split(/[;\t\r\n]/).map((cell) => cell.replace(/^"+/, ""));
      for (const cell of [...row, ...misread]) {
        if (!/^-\d+$/.test(cell)) assert.doesNotMatch(cell, /^\s*[=+\-@＝]/);
      }
    }),
    { seed: 20, numRuns: 1000 },
  );
});

test("CSV gives back ordinary text as it was, and keeps the digits of ids", () => {
  const whoOf = (actor) => rowsOf([record({ actor })])[0].Who;
  for (const text of ['say "hi", twice', "a\nb", "a-b=c", "山田 😀", "-0.5", "0"]) {
    assert.equal(whoOf(text), text);
  }
  for (
    const text of [
      "=1+1",
      "+49 30 1234",
      "007",
      "1234567890123456789",
      "12e3",
      "0.10000000000000000001",
    ]
  ) {
    assert.equal(whoOf(text), `'${text}`);
  }
  assert.match(whoOf("x".repeat(40_000)), /^x{32000}…\[8000 more characters\]$/);
});

test("a value of any depth is cut, and wrong input is refused", () => {
  const args = Array(20_000).fill(0).reduce((inner) => ({ inner }), {});
  for (const format of ["csv", "html"]) {
    assert.match(formatRecords([record({ args })], format), /cut: nested too deeply/);
  }
  assert.throws(() => formatRecords({ records: [] }, "csv"), /records must be an array, such as/);
  assert.throws(() => formatRecords([null], "csv"), /records must hold audit records/);
  assert.throws(() => formatRecords([], "pdf"), /the format must be .*csv.*html/);
  assert.throws(
    () => formatRecords([], "csv", { timeZone: "Berlin" }),
    /timeZone must be a time zone/,
  );
});

browserTest(
  "the page tells who, when, what and each change, and text stays text",
  async (browser) => {
    const page = await browser.newPage();
    const texts = (selector) => page.locator(selector).allInnerTexts();
    await page.setContent(formatRecords(history, "html", { title: "Invoice 42" }));
    assert.deepEqual(await texts("h1, .summary"), [
      "Invoice 42",
      "6 records, 1 failed, 1 rolled back, 1 erased. Times are in UTC.",
    ]);
    assert.deepEqual(await texts("header strong"), [
      ...["Done", "Rolled back", "Failed, rolled back", "Erased", "Done", "Done"],
    ]);
    const [first, second, third, erased] = await texts("article");
    assert.match(first, /2030-01-31 09:00:00[^]*UserService.register[^]*By zoë · About invoice:42/);
    assert.match(first, /lines › item 1 › price\t10\t-12.5/);
    assert.match(first, /password \(changed\)\t\(hidden\)\t\(hidden\)/);
    assert.match(second, /This was undone/);
    assert.match(third, /card declined[^]*What changed is not known: no such row/);
    assert.doesNotMatch(await page.content(), /secret\/path/);
    assert.match(erased, /Erased record/);

    const tags = () =>
      page.evaluate(() =>
        [...document.querySelectorAll("*")].map((each) => each.outerHTML.split(">")[0])
      );
    const show = (text) => page.setContent(formatRecords([saying(text)], "html", { title: text }));
    await show("plain");
    const expected = await tags();
    for (
      const text of ["</title></bdi><b>x</b>", `"' id="x`, "<!--", "&amp; <style>", "W".repeat(900)]
    ) {
      await show(text);
      assert.deepEqual(await tags(), expected);
      assert.deepEqual([await page.title(), ...await texts(".who b, .from")], [text, text, text]);
    }
    for (const width of [320, 1280]) {
      await page.setViewportSize({ width, height: 600 });
      const overflows = await page.evaluate(() =>
        [document.documentElement, ...document.querySelectorAll("article")]
          .some(({ scrollWidth, clientWidth }) => scrollWidth > clientWidth)
      );
      assert.equal(overflows, false, `at ${width} px`);
    }
    const terms = (days) => `Payment is due within <${days}> days of the date of the invoice`;
    const changes = [
      { path: ["terms"], from: terms("thirty"), to: terms("sixty") },
      { path: ["due"], from: at(0), to: at(0).replace("000Z", "001Z") },
    ];
    await page.setContent(formatRecords([record({ changes })], "html"));
    assert.deepEqual(await texts("mark"), ["thirty", "sixty"]);
    assert.deepEqual(await texts("td"), [
      ...[
        terms("thirty"),
        terms("sixty"),
        "2030-01-31 09:00:00 UTC",
        "2030-01-31 09:00:00.001 UTC",
      ],
    ]);
    await show("a\u202eb\0");
    assert.deepEqual(await texts(".from"), ["a\\u202eb\\u0000"]);
  },
);

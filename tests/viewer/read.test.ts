import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { arrange } from "../../src/tools/viewer/arrange.ts";
import { isFound, searchPattern } from "../../src/tools/viewer/page/highlight.ts";
import { indented } from "../../src/tools/viewer/page/indent.ts";
import { valueText } from "../../src/tools/viewer/value-text.ts";
import { call, read, sample, secondSample, traceText } from "./support.ts";

test("a trace of version 1 opens, with the right tree, times and figures", async () => {
  const trace = await read(sample);
  const { calls, methods, texts } = arrange(trace.collected);
  assert.deepEqual(trace.warnings, []);
  assert.deepEqual(calls.parent, [-1, 0, 0, -1, 3, -1]);
  assert.equal(calls.status, "rrrrto");
  assert.deepEqual(calls.duration, [10_000, 4000, 6000, 4000, 1500, 3000]);
  assert.deepEqual(calls.self, [3000, 4000, 6000, 2500, 1500, 3000]);
  assert.deepEqual(calls.row, [0, 1, 2, 0, 1, 0]);
  assert.equal(texts[calls.args[0]], 'user: "Zoë", password: "***"');
  assert.equal(texts[calls.outcome[0]], "Cart { items: [] }");
  assert.equal(texts[calls.outcome[4]], 'RangeError: Unknown product { code: "E_SKU" }');
  const { label, count, total, p50, p99 } = methods[1];
  assert.deepEqual([label, count, total, p50, p99], ["db.query", 2, 10_000, 4000, 6000]);
});

test("a trace reads the same with a byte-order mark, CRLF, UTF-16 or records of a later release", async () => {
  const expected = arrange((await read(sample)).collected);
  const utf16 = () => Buffer.from("\ufeff" + sample.replaceAll("\n", "\r\n"), "utf16le");
  const later = sample.replace("\n", '\n\n{"type":"new"}\n').replace('"id":1,', '"id":1,"new":1,');
  for (const content of ["\ufeff" + sample.trimEnd(), utf16(), utf16().swap16(), later]) {
    const { collected, warnings } = await read(content);
    assert.deepEqual([arrange(collected), warnings], [expected, []]);
  }
});

test("a file that is no trace is refused, with the cause", async () => {
  for (
    const [content, cause] of [
      ["", /it is empty/],
      ["name,age\n", /does not start with the header/],
      [JSON.stringify({ format: "callweave-trace" }, null, 2), /one JSON document/],
      [sample.replace('"version":1', '"version":3'), /version 3.*Upgrade/],
      [sample.replaceAll("\n", "\r"), /bare carriage return/],
      [gzipSync(sample), /the trace .* compressed/],
    ]
  ) await assert.rejects(read(content), cause);
});

test("damage and limits give a warning, and the rest opens", async () => {
  for (
    const [content, warning, count, maxCalls] of [
      [
        sample.replace('"id":6,"atMs":117', '"id":6,"atMs":"117"'),
        /1 damaged line: line 14 has no valid "atMs"/,
        5,
      ],
      [sample.replace('"id":6', '"id":5'), /line 14 repeats call 5/, 5],
      [Buffer.from(sample, "latin1"), /line 4 is not valid UTF-8/, 5],
      [sample + sample, /line 17 starts a second trace/, 6],
      [traceText([{ type: "lost", count: 3 }]), /3 records could not be written/, 0],
      [sample, /first 2 calls of 6/, 2, 2],
    ]
  ) {
    const { warnings, collected } = await read(content, maxCalls);
    assert.match(warnings.join("|"), warning);
    assert.deepEqual([warnings.length, collected.calls.length], [1, count]);
  }
});

test("a trace that is cut anywhere opens with a warning and each whole call", () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: sample.indexOf("\n"), max: sample.length - 2 }),
      async (length) => {
        const cut = sample.slice(0, length);
        const { warnings, collected } = await read(cut);
        assert.match(warnings.join("|"), /^This trace is cut off[^|]*$/);
        assert.equal(collected.calls.length, cut.match(/^\{"type":"call".*\}\}$/gm)?.length ?? 0);
      },
    ),
    { seed: 5, numRuns: 40 },
  ));

test("no two bars overlap, and each lies below its caller", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.nat(300), fc.nat(90), fc.boolean()), { maxLength: 200, size: "max" }),
      async (specs) => {
        const records = specs.flatMap(([parent, duration, isRoot], id) => [
          call(id, id, { parent: isRoot ? undefined : parent % (id + 1) - 1 }),
          { type: "return", id, atMs: id + duration },
        ]);
        const { row, start, duration, parent } =
          arrange((await read(traceText(records))).collected).calls;
        row.forEach((_, one) => {
          assert.ok(row[one] > (row[parent[one]] ?? -1));
          for (let other = 0; other < one; other++) {
            const isApart = start[one] >= start[other] + duration[other] ||
              start[other] >= start[one] + duration[one];
            assert.ok(isApart || row[one] !== row[other]);
          }
        });
      },
    ),
    { seed: 5, numRuns: 40 },
  ));

test("very deep recursion opens, and its time counts once", async () => {
  const starts = Array.from({ length: 20_000 }, (_, id) => call(id, id, { parent: id - 1 }));
  const { calls, methods } = arrange((await read(traceText(starts))).collected);
  assert.deepEqual([calls.depth.at(-1), methods[0].total], [19_999, 19_999_000]);
});

test("a long value is laid out over lines, and its strings stay as they are", () => {
  assert.equal(
    indented('a: [1, 2], b: Cart { text: "{, }\\"", more: "long enough to break" }'),
    'a: [1, 2]\nb: Cart {\n  text: "{, }\\"",\n  more: "long enough to break"\n}',
  );
});

test("a trace of version 2 opens, with its processes, lines, generator and limit", async () => {
  const { collected, warnings } = await read(secondSample);
  const { calls, methods, processes, texts } = arrange(collected);
  assert.deepEqual(processes, ["test/cart.test.mjs (4711)", "hash.mjs (4711, worker 1)"]);
  assert.deepEqual(calls.process, [0, 0, 0, 0, 0, 1, 1, 0, 0]);
  assert.deepEqual(calls.parent, [-1, 0, 1, 0, 0, -1, 5, -1, 7]);
  assert.deepEqual(calls.resumes, [-1, -1, -1, -1, 1, -1, -1, -1, -1]);
  assert.equal(calls.status, "ryrrrrrtt");
  assert.equal(texts[calls.outcome[1]], '"Zoë"');
  assert.deepEqual(
    methods.map((
      { label, file, count, total, self, p50 },
    ) => [label, file, count, total, self, p50]),
    [
      ["Cart.total", "src/cart.mjs:12", 2, 24_000, 6000, 4000],
      // The ten milliseconds of its consumer are not the generator's.
      ["Cart.items", "src/cart.mjs:7", 1, 5000, 4000, 5000],
      ["prices.of", "src/prices.mjs:2", 4, 16_000, 16_000, 2000],
      ["hash.run", "src/hash.mjs:1", 1, 6000, 4000, 6000],
    ],
  );
  assert.deepEqual([collected.taken, warnings.length], [8, 1]);
  assert.match(warnings[0], /reached its limit of 0.002 MB/);
});

test("version 2 opens with a damaged name, a process number used twice, and a late process", async () => {
  const labels = async (text, maxCalls?) => {
    const { collected, warnings } = await read(text.replace(/.*"capped".*\n/, ""), maxCalls);
    return [collected.methods.map(({ label }) => label).join(), collected.taken, ...warnings];
  };
  const all = "Cart.total,Cart.items,prices.of,hash.run";
  assert.deepEqual(await labels(secondSample.replace('"line":7', '"line":"7"')), [
    all.replace("Cart.items", "unknown.function 2"),
    8,
    'Skipped 1 damaged line: line 7 has no valid "line".',
  ]);
  const worker = secondSample.match(/.*"4711\.1".*\n/g).join("");
  assert.deepEqual(await labels(secondSample + worker), [all, 10]);
  assert.match((await labels(secondSample + secondSample)).join(), /8,.*starts a second trace/);
  assert.match(
    (await labels(secondSample, 3)).slice(1).join(),
    /^3,Only the first 3 calls of 8[^,]*,[^,]*$/,
  );
});

test("an unfinished call lasts as long as its own process", async () => {
  const exit = '{"type":"exit","process":"4711.1","atMs":111}';
  const text = secondSample.replace(/.*"4711.1","id":1,"atMs":112.*/, exit).replace(
    /.*"id":5,"atMs":134.*\n/,
    "",
  );
  const { status, duration } = arrange((await read(text)).collected).calls;
  assert.deepEqual(duration.filter((_, call) => status[call] === "o"), [5000, 10_000]);
});

test("a method's Self is never above its Total, however its calls recur and overlap", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.nat(30), fc.nat(40), fc.constantFrom("a", "b")), { maxLength: 30 }),
      async (specs) => {
        const records = specs.flatMap(([parent, duration, method], id) => [
          call(id, id, { parent: parent % (id + 1) - 1, method }),
          { type: "return", id, atMs: id + duration },
        ]);
        for (const { self, total } of arrange((await read(traceText(records))).collected).methods) {
          assert.ok(self <= total);
        }
      },
    ),
    { seed: 5, numRuns: 60 },
  ));

test("any part of a string is found, as typed and as the page spells it", () => {
  const part = fc.string({ unit: fc.constantFrom(...'aİ \\"\n\t,[]{}().*$|') });
  fc.assert(
    fc.property(part, part.filter((text) => !!text.trim()), part, (before, text, after) => {
      const shown = valueText(before + text + after);
      assert.ok(isFound(shown, searchPattern(text)));
      assert.ok(isFound(shown, searchPattern(valueText(text).slice(1, -1))));
      assert.ok(!isFound(shown, searchPattern(`${text}z`)));
    }),
    { seed: 5, numRuns: 500 },
  );
});

test("an outcome that is missing after the size limit is not taken for undefined", async () => {
  const { calls, texts } = arrange((await read(secondSample)).collected);
  assert.deepEqual([texts[calls.outcome[5]], texts[calls.outcome[7]]], ["undefined", ""]);
});

test("a path in a record's undefined field changes only a null of that record", async () => {
  const paths = [["a"], ["b"], ["c", 0], ["c", 5, 1], ["__proto__", "__proto__"], [], 7];
  const record = call(1, 0, { args: { a: null, b: 1, c: [null, null] }, undefined: paths });
  const { calls, texts } = arrange((await read(traceText([record]))).collected);
  assert.equal(texts[calls.args[0]], "a: undefined, b: 1, c: [undefined, null]");
});

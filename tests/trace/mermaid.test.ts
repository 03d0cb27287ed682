import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { aspect } from "callweave";
import { callRecorder } from "callweave/trace";
import { withClock } from "./shop.ts";

test("it is a flowchart of who calls whom, with failures marked", () =>
  withClock((advance) => {
    const recorder = callRecorder();
    aspect({
      add() {
        this.price("1");
        assert.throws(() => this.price("{"));
        advance(1);
      },
      price: (text) => (advance(2), JSON.parse(text)),
    }, { name: "Cart", inPlace: true, use: [recorder] }).add();
    assert.deepEqual(recorder.toMermaid().split("\n"), [
      "flowchart LR",
      '  m0["Cart.add<br>1 call, 5 ms"]',
      '  m1["Cart.price<br>2 calls, 4 ms, 1 failed"]:::failed',
      "  m0 -->|2| m1",
      "  classDef failed stroke:#d33,stroke-width:2px",
    ]);
  }));

test("any name stays text inside its label", () => {
  const part = fc.constantFrom(
    '"]',
    "\n",
    "<b>",
    "%%{init}%%",
    "`",
    "#quot;",
    "$$",
    "**",
    "fa:fa-x",
    "é",
    "end",
  );
  fc.assert(
    fc.property(fc.oneof(fc.string({ unit: part }), fc.string({ unit: "binary" })), (name) => {
      const recorder = callRecorder({ pointcut: () => true });
      aspect({ run() {} }, { name, use: [recorder] }).run();
      assert.match(
        recorder.toMermaid(),
        /^flowchart LR\n {2}m0\["(?:[\p{L}\p{N} .]|#\d+;)+<br>1 call, [\d.]+ ms"\]$/u,
      );
    }),
    { seed: 5 },
  );
});

test("what Mermaid reads as a formula, an icon or a line break once decoded is broken up", () => {
  const recorder = callRecorder();
  aspect({ run() {} }, { name: "$$x$$ fa:fa-user a\\n", use: [recorder] }).run();
  const decoded = recorder.toMermaid().replace(/#(\d+);/g, (_, code) => String.fromCodePoint(code));
  assert.doesNotMatch(decoded, /\$\$|:fa-|\\n/);
  assert.ok(decoded.replaceAll("\u200b", "").includes("$$x$$ fa:fa-user a\\n.run"));
});

test("a large chart is cut, visibly, to what Mermaid draws", () => {
  for (const prefix of ["Job", "<".repeat(90)]) {
    const recorder = callRecorder({ values: false });
    const jobs = Array.from(
      { length: 200 },
      (_, n) => aspect({ run: (work) => work?.() }, { name: prefix + n, use: [recorder] }),
    );
    jobs.forEach((job, n) =>
      job.run(() => jobs.slice(n % 10, n % 10 + 10).forEach((each) => each.run()))
    );
    const chart = recorder.toMermaid();
    assert.ok(chart.length < 50_000 && chart.split("-->").length <= 500);
    assert.match(chart, /Not shown: \d+ methods, \d+ arrows/);
  }
});

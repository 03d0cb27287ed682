import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, unwrap } from "callweave";
import { withContext } from "callweave/context";
import { logCalls } from "callweave/log";
import fc from "fast-check";
import { Logger } from "tslog";
import { loggers, printedBy } from "./loggers.ts";
import { Users } from "./users.ts";

const unsafe = /[\p{Cc}\u2028\u2029\u202e]/u;
const marks = [
  "\n",
  "\r",
  "\x1b[2J",
  "\x9b",
  "\x85",
  "\u2028",
  "\u202e",
  "\b",
  "\\",
  '"',
  "%s",
  "a",
];
const texts = fc.array(fc.constantFrom(...marks), { minLength: 1 }).map((all) => all.join(""));
const prettyLogger = (settings) =>
  new Logger({ type: "pretty", pretty: { style: false, template: "LINE " }, ...settings });

/** Puts `text` everywhere that a line takes text from. */
function callWith(text, logger) {
  const error = Object.assign(new Error(text, { cause: new Error(text) }), { name: text });
  const service = aspect({ [text]: (value) => value, fail: Users.prototype.fail }, { name: text });
  logCalls(service, { logger, pointcut: () => true });
  withContext({ actor: text }, () => {
    service[text]({ [text]: text, $type: text });
    assert.throws(() => service.fail(error));
  });
}

for (const [kind, create] of Object.entries(loggers)) {
  test(`${kind}: no text can break a JSON line or steer a terminal`, () => {
    const property = fc.property(texts, (text) => {
      const { logger, texts: written } = create();
      callWith(text, logger);
      assert.equal(written.length, 2);
      for (const line of written) assert.doesNotMatch(line, unsafe);
    });
    fc.assert(property, { seed: 3, numRuns: 60 });
  });
}

test("pretty: no text can start a line or steer a terminal", () => {
  const property = fc.property(texts, (text) => {
    const lines = printedBy(() => callWith(text, prettyLogger())).join("\n").split("\n");
    const starts = lines.filter((line) => !line.startsWith("  "));
    assert.deepEqual(starts.map((line) => line.slice(0, 5)), ["LINE ", "LINE "]);
    for (const line of lines) assert.doesNotMatch(line, unsafe);
  });
  fc.assert(property, { seed: 4, numRuns: 60 });
});

test("pretty: a call reads as it was written, and a message cannot add a frame", () => {
  const users = aspect(new Users());
  logCalls(users, { logger: prettyLogger() });
  const [success, failure] = printedBy(() => {
    withContext({ actor: "ada" }, () => users.login("ada", "hunter2"));
    assert.throws(() => users.login("ada\n    at forged (x.ts:1:1)", "swordfish"));
  });
  assert.equal(
    success.replace(/[\d.]+ ms/, "1 ms"),
    'LINE Users.login(user: "ada", password: ***) → { user: "ada", token: *** } in 1 ms { actor: "ada" }',
  );
  const [first, ...frames] = failure.split("\n");
  assert.match(first, /threw Error\("\*\*\* is wrong for ada\\n/);
  assert.match(frames[0], /^ {4}at .*users\.ts/);
});

test("pretty: a logger's own masked keys stay masked", () => {
  const users = aspect(new Users());
  logCalls(users, { logger: prettyLogger({ mask: { keys: ["user"] } }) });
  const [text] = printedBy(() => users.login("ada", "hunter2"));
  assert.match(text, /Users\.login/);
  assert.doesNotMatch(text, /ada/);
});

test("logging the console's own calls does not loop", () => {
  const printed = printedBy(() => {
    try {
      logCalls(aspect(console, { inPlace: true }), { logger: prettyLogger(), pointcut: "log" });
      console.log("hello");
    } finally {
      unwrap(console);
    }
  });
  assert.equal(printed.length, 2);
  assert.match(printed[1], /^LINE .*log\(.*"hello"/);
});

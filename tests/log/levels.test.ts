import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, createBus } from "callweave";
import { withContext } from "callweave/context";
import { logCalls } from "callweave/log";
import { loggers, tslogLogger } from "./loggers.ts";
import { Users } from "./users.ts";

function logged(options, create = tslogLogger, bus = undefined) {
  const made = create();
  const users = aspect(new Users(), { bus });
  logCalls(users, { logger: made.logger, ...options });
  return { ...made, users, levels: () => made.lines.map((line) => line.level) };
}
const expectedError = (options) => Object.assign(new Error("taken", options), { expected: true });

for (const [kind, create] of Object.entries(loggers)) {
  test(`${kind}: a disabled level takes no snapshot, and a new level works at once`, () => {
    const { users, lines, setLevel } = logged({}, create);
    let snapshots = 0;
    const probe = { toJSON: () => ++snapshots };

    setLevel("fatal");
    users.find(probe);
    setLevel("warn");
    users.find(probe);
    assert.deepEqual([snapshots, lines.length], [0, 0]);
    setLevel("info");
    users.find(probe);
    assert.deepEqual([snapshots, lines.length], [2, 1]);
  });

  test(`${kind}: a failure has its arguments and context though successes are off`, () => {
    const { users, lines, setLevel } = logged({}, create);
    setLevel("error");
    assert.throws(() => withContext({ actor: "ada" }, () => users.login("ada", "swordfish")));
    const [{ args, error, context }] = lines;
    assert.deepEqual([args.password, error.message], ["***", "*** is wrong for ada"]);
    assert.deepEqual(context, { actor: "ada" });
  });
}

test("each outcome has its own level, and a start line shares the call's id", () => {
  const { users, lines, levels } = logged({
    levels: { start: "trace", return: "debug", expected: "warn", throw: "fatal" },
  });
  users.find(1);
  assert.throws(() => users.fail(expectedError()));
  assert.throws(() => users.fail(new Error()));
  assert.deepEqual(levels(), ["trace", "debug", "trace", "warn", "trace", "fatal"]);
  assert.deepEqual([lines[0].message, lines[0].args], ["Users.find started", { id: 1 }]);
  assert.equal(lines[0].callId, lines[1].callId);
  assert.notEqual(lines[0].callId, lines[2].callId);
});

test("off silences one kind of line", () => {
  const { users, levels } = logged({ levels: { return: "off", throw: undefined } });
  users.find(1);
  assert.throws(() => users.fail(new Error()));
  assert.deepEqual(levels(), ["error"]);
});

test("a slow call is marked, and logged at the higher of its two levels", () => {
  const { users, lines, levels } = logged({ slowMs: 5 });
  users.crawl();
  assert.throws(() => users.crawl(expectedError()));
  assert.throws(() => users.crawl(new Error()));
  assert.deepEqual(levels(), ["warn", "warn", "error"]);
  assert.ok(lines.every((line) => line.slow && line.durationMs >= 5));

  const patient = logged({ slowMs: 3_600_000 });
  patient.users.crawl();
  assert.deepEqual([patient.levels(), patient.lines[0].slow], [["info"], undefined]);
});

test("sampling keeps its share of calls, each with both of its lines", () => {
  const { users, lines } = logged({ sampleRate: 0.25, levels: { start: "debug" } });
  for (let count = 0; count < 4000; count++) users.find(count);
  // Seven standard deviations either way.
  assert.ok(Math.abs(lines.length / 2 - 1000) < 200, `${lines.length} lines`);
  assert.ok(lines.every((line, index) => line.callId === lines[index ^ 1].callId));
});

test("sampling drops no error or slow call, and takes no snapshot of the rest", () => {
  const { users, levels } = logged({ sampleRate: 0 });
  let snapshots = 0;
  users.find({ toJSON: () => ++snapshots });
  assert.throws(() => users.fail(new Error()));
  assert.throws(() => users.fail(expectedError()));
  assert.deepEqual([snapshots, levels()], [0, ["error", "info"]]);

  const slow = logged({ sampleRate: 0, slowMs: 5 });
  slow.users.crawl();
  assert.deepEqual(slow.levels(), ["warn"]);
});

test("an expected error has no stack, nor has its cause", () => {
  const { users, lines } = logged({ isExpected: (error) => error instanceof RangeError });
  assert.throws(() => users.fail(new RangeError("too old", { cause: new Error("inner") })));
  const [{ level, expected, error }] = lines;
  assert.deepEqual([level, expected], ["info", true]);
  assert.deepEqual(error, {
    name: "RangeError",
    message: "too old",
    cause: { name: "Error", message: "inner" },
  });
});

test("a predicate that throws is reported, and the error is still logged", () => {
  const reported = [];
  const bus = createBus({ onError: (error) => reported.push(error) });
  const { users, levels } = logged({ isExpected: (error) => error.a.b }, tslogLogger, bus);
  assert.throws(() => users.fail(new Error("real")), /real/);
  assert.deepEqual([levels(), reported.length], [["error"], 1]);
});

test("whatever is thrown gets a line", () => {
  const { users, lines } = logged({});
  for (const value of [undefined, 0, "text", { code: 7 }]) assert.throws(() => users.fail(value));
  assert.deepEqual(lines.map((line) => line.error), [null, 0, "text", { code: 7 }]);
});

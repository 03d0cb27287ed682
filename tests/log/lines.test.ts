import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, createBus } from "callweave";
import { withContext } from "callweave/context";
import { logCalls } from "callweave/log";
import { nameParameters } from "callweave/snapshot";
import { loggers, pinoLogger, tslogLogger } from "./loggers.ts";
import { Users } from "./users.ts";

for (const [kind, create] of Object.entries(loggers)) {
  test(`${kind}: a call gets one line with its names, arguments, result and duration`, () => {
    const { logger, lines } = create();
    const users = aspect(new Users());
    logCalls(users, { logger });
    users.login("ada", "hunter2");
    assert.equal(lines.length, 1);
    const { level, message, name, method, args, result, durationMs, context } = lines[0];
    assert.deepEqual({ level, message, name, method, args, result, context }, {
      level: "info",
      message: "Users.login returned",
      name: "Users",
      method: "login",
      args: { user: "ada", password: "***" },
      result: { user: "ada", token: "***" },
      context: undefined,
    });
    assert.ok(durationMs >= 0);
  });

  test(`${kind}: a failure is logged with its stack and without the password`, () => {
    const { logger, lines, texts } = create();
    const users = aspect(new Users());
    logCalls(users, { logger });
    assert.throws(() => users.login("ada", "swordfish"), /swordfish is wrong/);
    assert.deepEqual(lines.map(({ level, error }) => [level, error.message]), [
      ["error", "*** is wrong for ada"],
    ]);
    assert.match(lines[0].error.stack, /users\.ts/);
    assert.doesNotMatch(texts[0], /swordfish/);
  });

  test(`${kind}: arguments named like the logger's own fields stay arguments`, () => {
    const { logger, lines } = create();
    const service = aspect({ note: (level, message, time) => new Map([[level, message + time]]) });
    logCalls(service, { logger });
    service.note("fatal", "%s", 1);
    assert.equal(lines[0].level, "info");
    assert.deepEqual(lines[0].args, { level: "fatal", message: "%s", time: 1 });
    assert.deepEqual(lines[0].result.entries, [["fatal", "%s1"]]);
  });
}

test("a logger's own masking applies too, and the error survives it", () => {
  const all = [tslogLogger({ mask: { keys: ["user"] } }), pinoLogger({ redact: ["args.user"] })];
  for (const { logger, lines } of all) {
    const users = aspect(new Users());
    logCalls(users, { logger });
    assert.throws(() => users.login("ada", "swordfish"));
    assert.notEqual(lines[0].args.user, "ada");
    assert.equal(lines[0].error.message, "*** is wrong for ada");
    assert.match(lines[0].error.stack, /users\.ts/);
  }
});

test("a pino logger keeps its own name", () => {
  const { logger, lines } = pinoLogger({ name: "shop" });
  const users = aspect(new Users());
  logCalls(users, { logger });
  users.find(1);
  assert.deepEqual([lines[0].name, lines[0].target], ["shop", "Users"]);
});

test("arguments are logged as they were passed, for calls that overlap too", async () => {
  const { logger, lines } = tslogLogger();
  const users = aspect(new Users());
  logCalls(users, { logger });
  const profile = { name: "first" };
  await Promise.all([users.rename(profile, "second"), users.rename(profile, "third")]);
  assert.deepEqual(lines.map(({ args }) => args.profile.name), ["first", "second"]);
  assert.ok(!("result" in lines[0]));
});

test("a line carries the masked context in which its call started", () => {
  const { logger, lines } = tslogLogger();
  const service = aspect({
    *read(token) {
      yield token;
    },
  });
  logCalls(service, { logger, redact: ["context.ip"] });
  const context = { actor: "ada", ip: "192.0.2.1", url: "/t/abcdef", headers: { cookie: "c=1" } };
  const generator = withContext(context, () => service.read("abcdef"));
  context.headers.late = "added";
  withContext({ actor: "other" }, () => [...generator]);
  assert.deepEqual(lines.map((line) => line.context), [
    { actor: "ada", ip: "***", url: "/t/***", headers: { cookie: "***" } },
  ]);
});

test("a bus logs all its objects, less what the pointcut excludes, until undone", () => {
  const { logger, lines } = tslogLogger();
  const bus = createBus();
  const stop = logCalls(bus, { logger, pointcut: { not: "find*" } });
  const users = aspect(new Users(), { bus });
  const cart = aspect({ add() {} }, { bus, name: "Cart" });
  users.find(1);
  users.login("ada", "hunter2");
  cart.add();
  stop();
  cart.add();
  assert.deepEqual(lines.map((line) => line.message), [
    "Users.login returned",
    "Cart.add returned",
  ]);
});

test("signal, redact, limits and nameParameters are honoured", () => {
  const { logger, lines } = tslogLogger();
  const controller = new AbortController();
  const bank = aspect({ pay: nameParameters((a, b) => [a, b], ["iban", "note"]) });
  logCalls(bank, { logger, redact: ["iban"], maxStringLength: 4, signal: controller.signal });
  bank.pay("DE02", "for rent");
  controller.abort();
  bank.pay("DE02", "again");
  assert.deepEqual(lines.map((line) => line.args), [
    { iban: "***", note: "for …[4 more characters]" },
  ]);
});

test("wrong options are refused at once", () => {
  const users = aspect(new Users());
  const cases = [
    [null, /options must be an object, got null/],
    [{ level: "debug" }, /options may hold .*levels.*, got "level"/],
    [{ levels: { error: "warn" } }, /levels may hold start, return, slow, expected, throw/],
    [{ levels: { return: "loud" } }, /levels.return must be one of .*, off, got "loud"/],
    [{ sampleRate: 50 }, /TypeError.*sampleRate must be a number from 0 to 1, got 50/],
    [{ slowMs: "1s" }, /TypeError.*slowMs must be a number/],
    [{ isExpected: true }, /isExpected must be a function/],
    [{ logger: {} }, /logger must be a tslog, pino, winston or LogTape logger/],
    [{ logger: null }, /logger must be a tslog, pino, winston or LogTape logger/],
    [{ redact: "iban" }, /redact must be an array/],
    [{ pointcut: "logn" }, /no method matches "logn"/],
  ];
  for (const [options, message] of cases) assert.throws(() => logCalls(users, options), message);
  assert.throws(() => logCalls(new Users()), TypeError);
});

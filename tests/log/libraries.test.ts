import assert from "node:assert/strict";
import { Writable } from "node:stream";
import { test } from "node:test";
import { configureSync, defaultTextFormatter, getLogger, resetSync } from "@logtape/logtape";
import { aspect, createBus } from "callweave";
import { createHttp } from "callweave/http";
import { logCalls } from "callweave/log";
import { history } from "callweave/trace";
import fc from "fast-check";
import winston from "winston";

function bankOn(options, name = "Bank") {
  const bus = createBus({ onError: assert.ifError });
  logCalls(bus, options);
  return aspect({
    pay(iban, password) {
      if (!password) throw new Error("refused");
      return iban.length;
    },
  }, { bus, name, use: [history()] });
}

function winstonWith(options) {
  const lines = [];
  const stream = new Writable({
    write(chunk, _encoding, done) {
      lines.push(JSON.parse(chunk));
      done();
    },
  });
  const transports = [new winston.transports.Stream({ stream })];
  return { lines, logger: winston.createLogger({ transports, ...options }) };
}

function withLogTape(lowestLevel, work) {
  const records = [];
  configureSync({
    sinks: { kept: (record) => void records.push(record) },
    loggers: [
      { category: "shop", sinks: ["kept"], lowestLevel },
      { category: ["logtape", "meta"], lowestLevel: null },
    ],
  });
  try {
    work(getLogger("shop"), records);
  } finally {
    resetSync();
  }
}

const ours = ["trace", "debug", "info", "warn", "error", "fatal"];
const custom = { fatal: 0, error: 1, warn: 2, info: 3, debug: 4, trace: 5 };
const levelSets = {
  "its standard levels": [{ level: "silly" }, "silly debug info warn error error"],
  "syslog's levels": [
    { level: "debug", levels: winston.config.syslog.levels },
    "debug debug info warning error crit",
  ],
  "custom levels": [{ level: "trace", levels: custom }, ours.join(" ")],
};

for (const [name, [options, expected]] of Object.entries(levelSets)) {
  test(`winston with ${name} gets the message and the fields at each level`, () => {
    const { logger, lines } = winstonWith(options);
    for (const level of ours) bankOn({ logger, levels: { return: level } }).pay("DE02", "hunter2");
    assert.equal(lines.map(({ level }) => level).join(" "), expected);
    for (const { message, args, result } of lines) {
      assert.deepEqual([message, args, result], [
        "Bank.pay returned",
        { iban: "DE02", password: "***" },
        4,
      ]);
    }
  });
}

test("winston: a child's fields, a name with %s, and a change of level", () => {
  const { logger, lines } = winstonWith();
  const bank = bankOn({ logger: logger.child({ app: "shop" }) }, "100%s");
  bank.pay("DE02", "hunter2");
  logger.level = "warn";
  bank.pay("DE02", "hunter2");
  assert.deepEqual(lines.map(({ message, app, result }) => [message, app, result]), [
    ["100%s.pay returned", "shop", 4],
  ]);
});

test("winston: a level that is needed and missing is refused at set-up", () => {
  const { logger } = winstonWith({ level: "loud", levels: { loud: 0, info: 1 } });
  const message = /winston logger has no level "error" or "err"\. Add one/;
  assert.throws(() => bankOn({ logger }), message);
  assert.throws(() => createHttp({ logger }), message);
  bankOn({ logger, levels: { throw: "off" } });
});

test("winston: what a format masks does not show in a history", () => {
  const hide = winston.format((line) => ({ ...line, args: { iban: "gone" } }));
  const { logger, lines } = winstonWith({
    format: winston.format.combine(hide(), winston.format.json()),
  });
  assert.throws(() => bankOn({ logger }).pay("DE02"), /refused/);
  assert.match(lines[0].history[0], /^at Bank\.pay\(iban: \*\*\*/);
  assert.doesNotMatch(JSON.stringify(lines), /DE02/);
});

test("LogTape gets the message and the fields at each level, and its text shows them", () => {
  withLogTape("trace", (logger, records) => {
    for (const level of ours) {
      bankOn({ logger: logger.with({ app: "shop" }), levels: { return: level } })
        .pay("DE02", "hunter2");
    }
    assert.equal(records.map(({ level }) => level).join(), ours.join().replace("warn", "warning"));
    for (const record of records) {
      const { app, args, result } = record.properties;
      assert.deepEqual([app, args, result], ["shop", { iban: "DE02", password: "***" }, 4]);
      assert.match(defaultTextFormatter(record), /Bank\.pay returned args=.*DE02.*result=4/s);
    }
  });
});

test("LogTape: its level is heeded, and a failed request is logged with its error", () => {
  withLogTape("warning", (logger, records) => {
    const watched = logger.with({});
    watched.info = () => assert.fail("a line was made for a level that is off");
    bankOn({ logger: watched }).pay("DE02", "hunter2");
    createHttp({ logger }).errorResponse(new Error("disk full"));
    assert.match(defaultTextFormatter(records[0]), /Request failed error=.*disk full/s);
  });
});

test("LogTape: braces in a name stay text", () => {
  withLogTape("trace", (logger, records) => {
    const name = fc.array(fc.constantFrom("{", "}", "args", "*"), { minLength: 1 });
    fc.assert(
      fc.property(name.map((parts) => parts.join("")), (name) => {
        bankOn({ logger }, name).pay("DE02", "hunter2");
        assert.equal(records.pop().message[0], `${name}.pay returned args=`);
      }),
      { seed: 1 },
    );
  });
});

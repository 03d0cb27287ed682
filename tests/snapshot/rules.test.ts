import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, createBus } from "callweave";
import { logCalls } from "callweave/log";
import { snapshot, snapshotCall } from "callweave/snapshot";
import { history } from "callweave/trace";
import fc from "fast-check";
import { pinoLogger } from "../log/loggers.ts";
import { card } from "./samples/labels.ts";

const iban = "DE02120300000000202051";

test("a value pattern is masked in any text or number, whatever its flags", () => {
  for (const flags of ["", "g", "y"]) {
    const redact = [{ value: new RegExp("\\b9\\d{4}\\b|x*", flags) }];
    const value = ["90001 and 90002", 90003, 90004n, 1, new Error("no 90005")];
    const [text, number, big, other, error] = snapshot(value, { redact });
    assert.deepEqual([text, number, big, other], ["*** and ***", "***", "***", 1]);
    assert.doesNotMatch(error.message + error.stack, /90005/);
  }
});

test("what a pattern finds in one place is masked in the others", () => {
  const redact = [{ value: /(?<=badge )\w+/ }];
  assert.deepEqual(snapshot(["A17-x", "badge A17x", "is A17x"], { redact }), [
    ...["A17-x", "badge ***", "is ***"],
  ]);
});

test("keepLast shows the end of a text or number, and echoes are masked whole", () => {
  const redact = [{ key: "iban", keepLast: 4 }, { key: "user.phone", keepLast: 2 }];
  const value = { note: `to ${iban}`, IBAN: iban, user: { phone: 5550142 }, phone: 1 };
  assert.deepEqual(snapshot(value, { redact }), {
    note: "to ***",
    IBAN: "***2051",
    user: { phone: "***42" },
    phone: 1,
  });
});

test("keepLast shows nothing of a short value, of an object, or against a stricter rule", () => {
  const rule = { key: /^iban$/, keepLast: 4 };
  for (const value of ["1234567", { number: iban }, [iban], true]) {
    assert.deepEqual(snapshot({ iban: value }, { redact: [rule] }), { iban: "***" });
  }
  assert.deepEqual(snapshot({ iban }, { redact: [rule, "iban"] }), { iban: "***" });
  assert.deepEqual(snapshot({ iban: "1234567😀abc" }, { redact: [rule] }), { iban: "***abc" });
});

test("keepLast goes before the usual names and shapes, but a pattern not before a name", () => {
  const [number, other] = [card("4"), card("51")];
  assert.deepEqual(
    snapshot({ cardNumber: number }, { redact: [{ key: "cardNumber", keepLast: 4 }] }),
    {
      cardNumber: `***${number.slice(-4)}`,
    },
  );
  const redact = [{ value: /\b\d{16}\b/, keepLast: 4 }];
  assert.deepEqual(snapshot([`paid by ${number}.`, `password=${other}`], { redact }), [
    `paid by ***${number.slice(-4)}.`,
    "password=***",
  ]);
});

test("a partial mask never shows more than it may, wherever the cut falls", () => {
  const redact = [{ value: /§[^§]+§+/, keepLast: 3 }];
  const inputs = [
    fc.stringMatching(/^[a-z ]{0,20}$/),
    fc.integer({ min: 2, max: 200 }),
    fc.nat(60),
  ];
  const property = fc.property(...inputs, (around, length, maxStringLength) => {
    const text = `${around}§${"Z".repeat(length)}§§§${around}`;
    assert.doesNotMatch(snapshot(text, { redact, maxStringLength }), /Z/);
  });
  fc.assert(property, { seed: 5, numRuns: 200 });
});

test("a rule reaches a parameter that a compiler renamed", () => {
  const call = { fn: (iban2) => iban2, args: [iban] };
  assert.deepEqual(snapshotCall(call, { redact: [{ key: "iban", keepLast: 4 }] }).args, {
    iban2: "***2051",
  });
});

test("the rules work in a log line and its history", () => {
  const redact = [{ key: "account", keepLast: 4 }, { value: /EMP-\d+/ }];
  const { logger, lines } = pinoLogger();
  const bus = createBus();
  logCalls(bus, { logger, redact });
  const bank = aspect({
    pay(account, note) {
      throw new Error(`${account} refused ${note}`);
    },
  }, { bus, name: "Bank", use: [history({ redact })] });
  assert.throws(() => bank.pay(iban, "for EMP-7"));
  const [{ args, error, history: calls }] = lines;
  assert.deepEqual(args, { account: "***2051", note: "for ***" });
  assert.equal(error.message, "*** refused for ***");
  assert.deepEqual(calls, ['at Bank.pay(account: "***2051", note: "for ***")']);
});

test("a wrong rule is refused", () => {
  const cases = [
    [{}, /either a key or a value/],
    [{ key: "a", value: /a/ }, /either a key or a value/],
    [{ value: "hunter2" }, /value must be a RegExp, got a string/],
    [{ key: 5 }, /key must be a key, a path or a RegExp, got 5/],
    [{ key: "a", keepLast: -1 }, /keepLast must be a whole number/],
    [{ key: "a", last: 4 }, /may hold key, value, keepLast, got "last"/],
    [null, /redact takes keys, paths and RegExps, got null/],
  ];
  for (const [rule, message] of cases) {
    assert.throws(() => snapshot(1, { redact: [rule] }), message);
  }
  assert.throws(() => snapshot(1, { redact: null }), /redact must be an array, got null/);
});

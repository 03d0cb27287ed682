// A line reuses work: the snapshot of a context or of the arguments, and the text of the time.
import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import { withContext } from "callweave/context";
import { logCalls } from "callweave/log";
import fc from "fast-check";
import { escapeJsonText } from "../../src/listeners/log/escape.ts";
import { isoTime } from "../../src/support/iso-time.ts";
import { printedBy } from "./loggers.ts";

/** The fields of each line, copied before `spoil` changes them. */
function linesOf(service, options = {}, spoil = (_fields) => {}) {
  const lines = [];
  function write(fields) {
    lines.push(structuredClone(fields));
    spoil(fields);
  }
  const levels = ["trace", "debug", "info", "warn", "error", "fatal"];
  const logger = Object.fromEntries(levels.map((level) => [level, write]));
  logCalls(service, { logger, ...options });
  return lines;
}

const createService = () => aspect({ save(_order, _password) {} }, { name: "Orders" });

test("an object in the context is shown as it is at each call", () => {
  const service = createService();
  const lines = linesOf(service);
  const cart = { items: 1 };
  withContext({ cart }, () => {
    service.save();
    cart.items++;
    service.save();
  });
  assert.deepEqual(lines.map(({ context }) => context.cart.items), [1, 2]);
});

test("one context is masked by each listener's rules, and its URL by each call's secrets", () => {
  const service = createService();
  const [plain, strict] = [linesOf(service), linesOf(service, { redact: ["tenant"] })];
  withContext({ tenant: "acme", url: "/reset/hunter2" }, () => {
    service.save({}, "hunter2");
    service.save({});
  });
  assert.deepEqual(plain.map(({ context }) => context), [
    { tenant: "acme", url: "/reset/***" },
    { tenant: "acme", url: "/reset/hunter2" },
  ]);
  assert.deepEqual(strict.map(({ context }) => context.tenant), ["***", "***"]);
});

test("a logger that changes its fields changes no other line", () => {
  const service = createService();
  const spoil = ({ args, context }) => {
    Object.values(args)[0].lines[0].sku = context.headers.tenant = "spoilt";
  };
  const [first, second] = [linesOf(service, {}, spoil), linesOf(service, {}, spoil)];
  withContext({ headers: Object.freeze({ tenant: "acme" }) }, () => {
    for (let count = 0; count < 2; count++) service.save({ lines: [{ sku: "A-7" }] });
  });
  assert.equal(first.length + second.length, 4);
  assert.doesNotMatch(JSON.stringify([first, second]), /spoilt/);
});

test("the default logger escapes what could steer a terminal", () => {
  const service = createService();
  logCalls(service);
  const printed = printedBy(() => service.save({ "\x9b": "a\\\u202e" })).join("");
  assert.match(printed, /u202e/);
  assert.equal(printed.includes("\u202e") || printed.includes("\x9b"), false);
  assert.equal(JSON.parse(escapeJsonText(JSON.stringify("a\\\u202e"))), "a\\\\u202e");
});

test("a time reads as Date writes it, whatever time came before", () => {
  const near = fc.double({ min: -3000, max: 3000, noNaN: true });
  const time = fc.oneof(near, fc.integer({ min: -8.64e15, max: 8.64e15 }));
  const property = fc.property(time, (time) => {
    assert.equal(isoTime(time), new Date(time).toISOString());
  });
  fc.assert(property, { seed: 22, numRuns: 1000 });
  assert.throws(() => isoTime(NaN), RangeError);
});

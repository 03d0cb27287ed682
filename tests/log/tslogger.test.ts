import assert from "node:assert/strict";
import { test } from "node:test";
import { tslogger } from "callweave/tslog";
import { Logger } from "tslog";

test("tslogger makes a real tslog logger, on which the user's settings win", () => {
  assert.ok(tslogger() instanceof Logger);
  assert.equal(tslogger({ type: "pretty" }).settings.stack.capture, "off");
  assert.equal(tslogger({ pretty: { enabled: true } }).settings.type, "pretty");
  assert.equal(tslogger({ pretty: { enabled: false } }).settings.type, "json");
  const { settings } = tslogger({ type: "hidden", minLevel: "WARN", stack: { capture: "full" } });
  assert.deepEqual([settings.type, settings.minLevel, settings.stack.capture], [
    "hidden",
    4,
    "full",
  ]);
  assert.equal(tslogger({ name: "shop" }).getSubLogger({ name: "cart" }).settings.name, "cart");
});

test("tslogger refuses settings that would be ignored", () => {
  assert.throws(() => tslogger({ maks: { keys: ["iban"] } }), /maks/);
  assert.throws(() => tslogger({ maskValuesOfKeys: ["iban"] }), /maskValuesOfKeys/);
  assert.throws(() => tslogger({ minLevel: "LOUD" }), /LOUD/);
  assert.throws(() => tslogger("INFO"), /Cannot create the tslog logger/);
});

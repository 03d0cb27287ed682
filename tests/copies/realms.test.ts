// Jest runs the package in a realm of its own, where the errors of Node's modules are foreign.
import assert from "node:assert/strict";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { aspect, createBus } from "callweave";
import { auditCalls } from "callweave/audit";
import { createHttp } from "callweave/http";
import { isError } from "../../src/support/values.ts";

const foreignError = (message, fields = {}) =>
  Object.assign(runInNewContext("new Error()"), { message, ...fields });

test("an error of another realm is an error, and a lookalike or a strict proxy is not", () => {
  const strict = new Proxy({}, { get: () => assert.fail("No such key") });
  assert.ok(!(foreignError("No") instanceof Error));
  assert.deepEqual(
    [foreignError("No"), { name: "Error", message: "No" }, strict, null].map(isError),
    [true, false, false, false],
  );
});

test("a foreign error that Express has given a status keeps it", async () => {
  const ignore = () => {};
  const levels = ["trace", "debug", "info", "warn", "error", "fatal"];
  const http = createHttp({ logger: Object.fromEntries(levels.map((level) => [level, ignore])) });
  const missing = foreignError("ENOENT", { status: 404, statusCode: 404, expose: false });
  assert.equal((await http.errorResponse(missing)).status, 404);
});

test("the reason why a store failed is told, from any realm", async () => {
  const reported = [];
  const bus = createBus({ onError: (error) => reported.push(error.message) });
  auditCalls(bus, { store: { append: () => Promise.reject(foreignError("The disk is full")) } });
  aspect({ run() {} }, { bus }).run();
  await bus.drain();
  assert.match(reported.join(), /The disk is full/);
});

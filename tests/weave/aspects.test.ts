// The ready-made aspects and listeners, on woven code that has been minified.
import assert from "node:assert/strict";
import { test } from "node:test";
import { advise, aspect, before, onCall } from "callweave";
import {
  currentTransaction,
  interceptor,
  transactional,
  validate,
  ValidationError,
  withPolicy,
} from "callweave/aspects";
import { auditCalls, createAuditMemory } from "callweave/audit";
import { logCalls } from "callweave/log";
import { pointcut } from "callweave/pointcut";
import { snapshotCall } from "callweave/snapshot";
import { callHistory, history } from "callweave/trace";
import { handleAll, retry } from "cockatiel";
import { transformSync } from "esbuild";
import pino from "pino";
import { z } from "zod";
import { evaluate, onWovenBus, woven } from "./support.ts";

function minified(source, names = {}) {
  const code = `return (() => { ${woven(source, { path: "src/shop.js" })} })()`;
  return evaluate(transformSync(code, { minify: true }).code, names);
}

const logins = `
  function declared(user, password) {} const arrow = (user, password = "") => {};
  async function* generator(user, password) {} function* enclosed(user, password) { "use strict" }
  class Users { constructor(user, password) {} method(user, password, { more } = {}) {} }
  return { declared, arrow, generator, enclosed, method: Users.prototype.method, Users }`;
const masked = { user: "ada", password: "***" };

test("logs and audit records have the names of the source, and mask by them", () =>
  onWovenBus(async (bus) => {
    const { declared, arrow, method } = minified(logins);
    assert.notEqual(declared.name, "declared");
    const [lines, store] = [[], createAuditMemory()];
    logCalls(bus, { logger: pino({}, { write: (line) => lines.push(JSON.parse(line)) }) });
    auditCalls(bus, { store });
    for (const login of [declared, arrow, method]) login("ada", "hunter2");
    await bus.drain();
    assert.deepEqual(lines.map(({ msg, args }) => [msg, args]), [
      ["src.shop.declared returned", masked],
      ["src.shop.arrow returned", masked],
      ["src.shop.Users.method returned", masked],
    ]);
    const { records } = await store.query();
    assert.deepEqual(records.map(({ args }) => args), [masked, masked, masked]);
  }));

test("aspect() finds the names of the source in a woven function, with no bus", () => {
  for (const [name, fn] of Object.entries(minified(logins))) {
    assert.deepEqual(snapshotCall({ fn, args: ["ada", "hunter2"] }).args, masked, name);
  }
  const advised = aspect(minified(logins));
  let args;
  onCall(advised, "*", { start: (event) => args = snapshotCall(event).args });
  advised.declared("ada", "hunter2");
  assert.deepEqual(args, masked);
});

test("a function does not take the names of a woven one within it", () => {
  const outers = evaluate(
    woven(`return [(password) => { const f = (a) => {} }, password => (f = a => {}),
    function (password, f = (a) => {}) {}, function (password, f = a => {}) {}]`),
  );
  for (const fn of outers) {
    assert.deepEqual(snapshotCall({ fn, args: ["x"] }).args, { password: "***" });
  }
});

test("type patterns know minified classes and their superclasses", () =>
  onWovenBus((bus) => {
    const orders = minified(`class Root { a() {} } class Base extends Root { b() {} }
      class Orders extends Base { c() {} } return new Orders`);
    const selections = {
      "within(Orders)": "abc",
      "within(Base)": "ab",
      "within(Base+)": "abc",
      "within(src.shop.Root+)": "abc",
      "target(Base)": "abc",
    };
    for (const [expression, expected] of Object.entries(selections)) {
      let seen = "";
      const undo = before(bus, pointcut(expression), ({ method }) => void (seen += method));
      for (const key of "abc") orders[key]();
      undo();
      assert.equal(seen, expected, expression);
    }
  }));

test("transactions, policies, validation, interceptors and history", () =>
  onWovenBus(async (bus) => {
    const steps = [];
    async function runner(work) {
      steps.push("begin");
      const result = await work("tx").catch((error) =>
        Promise.reject(error, steps.push("rollback"))
      );
      steps.push("commit");
      return result;
    }
    const { saveOrder, price } = minified(
      `let tries = 0;
      async function saveOrder(count) { note(); if (++tries < 2) throw new Error("Busy"); return count }
      const price = (item, password) => rate(), rate = () => { throw new RangeError() };
      return { saveOrder, price }`,
      { note: () => steps.push(currentTransaction(runner)) },
    );
    advise(bus, validate({ pointcut: "save*", args: [z.coerce.number()] }));
    advise(bus, withPolicy(retry(handleAll, { maxAttempts: 1 })));
    advise(bus, transactional(runner, { pointcut: "src.*.save*" }));
    advise(bus, interceptor({ preHandle: () => steps.push("in") > 0 }, { pointcut: "save*" }));
    assert.equal(await saveOrder("3"), 3);
    assert.equal(steps.join(" "), "begin in tx rollback begin in tx commit");
    await assert.rejects(saveOrder("many"), ValidationError);

    advise(bus, history());
    assert.throws(() => price("tea", "hunter2"), (error) => {
      assert.match(
        String(callHistory(error)),
        /rate[^]*price.*tea.*\*\*\*|price.*tea.*\*\*\*[^]*rate/,
      );
      return true;
    });
  }));

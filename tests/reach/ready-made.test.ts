import assert from "node:assert/strict";
import { test } from "node:test";
import { handleAll, retry } from "cockatiel";
import * as v from "valibot";
import { advise, aspect, before, createBus } from "callweave";
import {
  asResult,
  currentTransaction,
  interceptor,
  transactional,
  validate,
  VetoError,
  withPolicy,
} from "callweave/aspects";
import { auditCalls, createAuditMemory } from "callweave/audit";
import { logCalls } from "callweave/log";
import { pointcut } from "callweave/pointcut";
import { boundaryErrors, callHistory, callRecorder, history } from "callweave/trace";
import { pinoLogger } from "../log/loggers.ts";
import { assertDenied, assertRefused, denyCall } from "./guard.ts";

const policy = retry(handleAll, { maxAttempts: 1 });

test("the log and the audit mask the arguments of a function and a constructor by name", async () => {
  const bus = createBus();
  const { logger, lines } = pinoLogger();
  const store = createAuditMemory();
  logCalls(bus, { logger, pointcut: ["*", "constructor"] });
  auditCalls(bus, { store, pointcut: ["*", "constructor"] });
  aspect(function logIn(user, password) {
    return user && password && 1;
  }, { bus })("ada", "hunter2");
  aspect((user, password) => user && password && 1, { bus, name: "check" })("ada", "hunter2");
  class Session {
    constructor(user, password) {
      this.isOpen = !!(user && password);
    }
  }
  new (aspect(Session, { bus }))("ada", "hunter2");
  await bus.drain();
  const masked = Array(3).fill({ user: "ada", password: "***" });
  assert.deepEqual(lines.map(({ message }) => message), [
    "logIn returned",
    "check returned",
    "Session.constructor returned",
  ]);
  assert.deepEqual(lines.map(({ args }) => args), masked);
  const { records } = await store.query({ sort: "sequence" });
  assert.deepEqual(records.map(({ args }) => args), masked);
});

test("validation, an interceptor, a policy, a transaction and a result view work on a function", async () => {
  const runner = (work) => work({ query: async () => ({ rows: [] }), label: "open" });
  let attempts = 0;
  const save = asResult(aspect(async function save(text) {
    if (++attempts === 1) throw new Error("busy");
    return `${text} ${currentTransaction(runner).label}`;
  }, {
    use: [
      validate({ args: [v.pipe(v.string(), v.trim())] }),
      interceptor({ preHandle: ({ args }) => args[0] !== "veto" }),
      withPolicy(policy),
      transactional(runner),
    ],
  }));
  assert.deepEqual([await save(" tea "), attempts], [{ ok: true, value: "tea open" }, 2]);
  assert.equal((await save(7)).error.name, "ValidationError");
  assert.ok((await save("veto")).error instanceof VetoError);
});

test("history, a recorder, a boundary and cflow see functions and nested objects on a bus", () => {
  const bus = createBus();
  const recorder = callRecorder();
  for (const each of [history(), recorder]) advise(bus, each);
  const api = aspect({ users: { del: (_id) => JSON.parse("{") } }, {
    bus,
    name: "Api",
    deep: true,
  });
  const purge = aspect(function purge(id) {
    api.users.del(id);
  }, { bus });
  assert.throws(() => purge(7), (error) => {
    assert.deepEqual(callHistory(error).map(({ name, method }) => `${name} ${method}`), [
      "Api.users del",
      "purge purge",
    ]);
    return true;
  });
  const [root] = recorder.tree();
  assert.deepEqual([root.method, root.children.map(({ name }) => name)], ["purge", ["Api.users"]]);
  before(bus, pointcut("execution(* del(..)) && cflow(execution(* purge(..)))"), denyCall);
  assertDenied(() => purge(7));
  assert.throws(() => api.users.del(7), SyntaxError);
  assert.throws(aspect(() => JSON.parse("{"), { name: "parse", use: [boundaryErrors()] }), {
    name: "BoundaryError",
  });
});

test("each ready-made aspect can be required", () => {
  const makers = [
    (options) => validate({ args: [v.string()], ...options }),
    (options) => interceptor({ preHandle() {} }, options),
    (options) => withPolicy(policy, options),
    (options) => transactional((work) => work({}), options),
  ];
  for (const make of makers) {
    const advised = (options) => aspect({ async save() {} }, { use: [make(options)] });
    assertRefused(() => advised({ pointcut: "svae", required: true }), /Did you mean "save"/);
    advised({ pointcut: "svae", required: false });
    advised({ pointcut: "save", required: true });
  }
});

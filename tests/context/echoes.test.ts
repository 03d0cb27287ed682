import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, createBus } from "callweave";
import { auditCalls, createAuditMemory } from "callweave/audit";
import { withContext } from "callweave/context";
import { logCalls } from "callweave/log";
import { flightRecorder, history } from "callweave/trace";
import { pinoLogger } from "../log/loggers.ts";

class WrongPassword extends Error {
  name = "WrongPassword";
}

/** What the log, the audit store and a recorder keep of a login and the call that it makes. */
async function keptOf(context, password) {
  const bus = createBus();
  const { logger, lines } = pinoLogger();
  const store = createAuditMemory();
  const recorder = flightRecorder();
  logCalls(bus, { logger });
  auditCalls(bus, { store });
  const users = aspect({
    find: (_user) => true,
    login(user, password) {
      users.find(user);
      throw new WrongPassword(`${password} is wrong`);
    },
  }, { name: "Users", bus, use: [history(), recorder] });
  assert.throws(() => withContext(context, () => users.login("someone", password)));
  await bus.drain();
  return { lines, records: (await store.query()).records, calls: recorder.calls() };
}

const who = { actor: "mallory", requestId: "request-7", ip: "192.0.2.1", tenant: "acme" };

test("no password blanks who called, what, or how it failed", async () => {
  const words = ["requestId", "Users", "login", "throw", "WrongPassword"];
  for (const password of [...Object.values(who), ...words]) {
    const { lines, records, calls } = await keptOf(who, password);
    assert.deepEqual(lines.map(({ context }) => context), [who, who]);
    assert.deepEqual(records.map(({ actor, context }) => ({ actor, ...context })), [who, who]);
    assert.deepEqual(calls.map(({ requestId }) => requestId), ["request-7", "request-7"]);
    const { name, method, outcome, error } = records[1];
    assert.deepEqual(
      [name, method, outcome, error.name, error.message],
      ["Users", "login", "throw", "WrongPassword", "*** is wrong"],
    );
  }
});

test("a secret in one field of the context blanks no other", async () => {
  for (const token of [...Object.values(who), "requestId"]) {
    const { lines, records } = await keptOf({ ...who, headers: { token } }, "hunter2");
    const masked = { ...who, headers: { token: "***" } };
    assert.deepEqual(lines[1].context, masked);
    assert.deepEqual({ actor: records[1].actor, ...records[1].context }, masked);
  }
});

test("a secret in the path of the URL is masked", async () => {
  const context = { url: "/reset/hunter2/abcdef", token: "abcdef" };
  const { lines, records } = await keptOf(context, "hunter2");
  assert.equal(lines[1].context.url, "/reset/***/***");
  assert.equal(records[1].context.url, "/reset/***/***");
});

test("the limits hold for a context with a secret in it", () => {
  const { logger, lines } = pinoLogger();
  const service = aspect({ run() {} });
  logCalls(service, { logger, maxEntries: 2 });
  withContext({ token: "ada", first: 1, second: 2, actor: "ada" }, () => service.run());
  assert.deepEqual(lines[0].context, { actor: "ada", token: "***", $more: 2 });
});

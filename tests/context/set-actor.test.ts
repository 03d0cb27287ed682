import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, before, createBus } from "callweave";
import { auditCalls, createAuditMemory } from "callweave/audit";
import { currentContext, setActor, withContext } from "callweave/context";
import { logCalls } from "callweave/log";
import fc from "fast-check";
import { recordingLogger } from "../http/logger.ts";
import { sleep } from "../support/runtime.ts";

const actor = () => currentContext().actor;

test("the actor reaches the whole request, also work that began earlier", () =>
  withContext({ requestId: "r1", actor: "anonymous" }, async () => {
    const earlier = currentContext();
    const sibling = withContext({ tenant: 4 }, () => sleep(1).then(currentContext));
    await withContext({ step: "login" }, async () => setActor(7));
    assert.deepEqual(currentContext(), { requestId: "r1", actor: "7" });
    assert.deepEqual(await sibling, { requestId: "r1", actor: "7", tenant: 4 });
    assert.ok(Object.isFrozen(currentContext()) && currentContext() === currentContext());
    assert.equal(earlier.actor, "anonymous");
  }));

test("a nested context keeps an actor of its own, unless setActor is called in it", () => {
  withContext({ requestId: "r1" }, () => {
    assert.equal(withContext({ actor: "guest" }, () => (setActor("ada"), actor())), "ada");
    assert.equal(actor(), "ada");
    assert.equal(withContext({ actor: "job" }, actor), "job");
    assert.equal(withContext({ actor: undefined }, actor), undefined);
  });
});

test("a request that begins inside another shares no actor with it, even under the same id", () => {
  withContext({ requestId: "r1" }, () => {
    withContext({ requestId: "r1" }, () => setActor("inner"));
    assert.equal(actor(), undefined);
    setActor("outer");
    assert.equal(withContext({ requestId: "r1" }, actor), undefined);
  });
});

test("it is refused outside a request, for a second user, and for what names nobody", () => {
  const refusal = /^TypeError: Cannot set the actor: no request is in progress/;
  assert.throws(() => setActor("ada"), refusal);
  // Such a context, around a whole server, is shared by all its requests.
  assert.throws(() => withContext({ service: "api" }, () => setActor("ada")), refusal);
  withContext({ requestId: "r1" }, () => {
    assert.throws(() => withContext({ requestId: undefined }, () => setActor("ada")), refusal);
    for (const nobody of [undefined, null, "", NaN, { id: 7 }, Promise.resolve("ada")]) {
      assert.throws(() => setActor(nobody), /expected a user's id or name/);
    }
    setActor("ada");
    setActor("ada");
    assert.throws(() => setActor("eve"), /has another already/);
    assert.equal(actor(), "ada");
  });
});

test("in any interleaving, a request sees no actor and then only its own", () => {
  const step = fc.constantFrom("await", "timer", "nest", "login");
  async function run(name, [next, ...rest], expected) {
    assert.equal(actor(), expected);
    if (!next) return;
    if (next === "nest") {
      return withContext({ depth: rest.length }, () => run(name, rest, expected));
    }
    if (next === "login") setActor(name);
    await (next === "timer" ? sleep() : undefined);
    return run(name, rest, next === "login" ? name : expected);
  }
  const serve = (steps, index) =>
    withContext({ requestId: "same" }, () => run(`user-${index}`, steps, undefined));
  return fc.assert(
    fc.asyncProperty(fc.array(fc.array(step, { maxLength: 6 }), { minLength: 2 }), async (all) => {
      await withContext({ service: "api" }, () => Promise.all(all.map(serve)));
    }),
    { seed: 6, numRuns: 50 },
  );
});

test("later log lines and audit records carry it, and so do those of the call that set it", async () => {
  const { lines, logger } = recordingLogger();
  const [bus, store] = [createBus(), createAuditMemory()];
  logCalls(bus, { logger });
  auditCalls(bus, { store });
  const shop = aspect({ browse() {}, async login() {}, pay() {} }, { bus });
  before(shop, "login", () => setActor("ada"));
  await withContext(
    { requestId: "r1" },
    async () => (shop.browse(), await shop.login(), shop.pay()),
  );
  await bus.drain();
  assert.deepEqual(lines.map(({ context }) => context.actor), [undefined, "ada", "ada"]);
  const { records } = await store.query({ actor: "ada" });
  assert.deepEqual(records.map(({ method }) => method).sort(), ["login", "pay"]);
});

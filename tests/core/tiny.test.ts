// `callweave/core` by itself. The other tests of the core run through `callweave`, which is built on it.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { test } from "node:test";
import { promisify } from "node:util";
import * as v from "valibot";
import * as full from "callweave";
import { validate } from "callweave/aspects";
import { auditCalls, createAuditMemory } from "callweave/audit";
import * as core from "callweave/core";
import { logCalls } from "callweave/log";
import { pinoLogger } from "../log/loggers.ts";
import { assertDenied, assertRefused, deny } from "../reach/guard.ts";

const { after, around, aspect, before, createBus, onCall, unwrap } = core;

class Account {
  #balance = 0;
  deposit(amount) {
    this.#balance += amount;
    return this;
  }
  async balance() {
    return this.#balance;
  }
}

test("it advises an object, follows its promises and tells listeners", async () => {
  const bus = createBus();
  const target = Object.freeze(new Account());
  const account = aspect(target, { bus });
  const seen = [];
  before(bus, "Account.dep*", ({ args }) => void (args[0] *= 2));
  around(account, "balance", async (_, proceed) => await proceed() + 1);
  after(account, "balance", (_, { value }) => seen.push(value));
  onCall(bus, "balance", { return: ({ result }) => seen.push(result) });
  bus.on("call:start", ({ method }) => seen.push(method));
  assert.equal(await account.deposit(5).balance(), 11);
  assert.deepEqual(seen, ["deposit", "balance", 10, 11]);
  assert.equal(unwrap(account), target);
});

test("callweave has the very same functions, but for aspect and createBus", () => {
  assert.deepEqual(Object.keys(core).filter((name) => core[name] !== full[name]), [
    "aspect",
    "createBus",
  ]);
});

test("what needs reach is refused with the import to use", () => {
  const decorated = { [full.completeOptions]: (options) => options };
  for (
    const setUp of [
      () => aspect(new Account(), { inPlace: true }),
      () => aspect(new Account(), { deep: true }),
      () => aspect(() => {}),
      () => aspect(Account),
      () => aspect(decorated),
      () => promisify(aspect({ execFile }, { use: [deny] }).execFile)("echo"),
    ]
  ) assertRefused(setUp, /with "callweave\/core"\. Import aspect from "callweave"$/);
});

test("any result but a promise is a plain value", async () => {
  const results = [(function* () {})(), { then: () => assert.fail("started") }];
  const service = aspect({ give: (value) => value });
  const seen = [];
  after(service, "give", (_, { value }) => void seen.push(value));
  results.forEach((result, index) =>
    assert.ok(service.give(result) === result && seen[index] === result)
  );
  const child = service.give(Object.assign(Promise.resolve(1), { pid: 7 }));
  assert.deepEqual([child.pid, await child, seen[2]], [7, 1, 1]);
});

test("new on a method runs its guard, and makes an instance of it", () => {
  function Point() {}
  assert.ok(new (aspect({ Point }).Point)() instanceof Point);
  assertDenied(() => new (aspect({ Point }, { use: [deny] }).Point)());
});

test("its objects and buses work with the other parts, and with those of callweave", async () => {
  const bus = createBus();
  const { logger, lines } = pinoLogger();
  const store = createAuditMemory();
  logCalls(bus, { logger });
  auditCalls(bus, { store });
  const account = aspect(new Account(), {
    bus,
    use: [validate({ pointcut: "deposit", args: [v.number()] })],
  });
  assert.throws(() => account.deposit("5"), { name: "ValidationError" });
  full.aspect(function send() {}, { bus })();
  await bus.drain();
  assert.deepEqual(lines.map(({ message }) => message), ["Account.deposit threw", "send returned"]);
  assert.equal((await store.query()).records.length, 2);
  assert.deepEqual(full.describeMethods(account).map(({ advice }) => advice.length), [1, 0]);
});

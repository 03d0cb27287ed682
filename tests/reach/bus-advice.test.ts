import assert from "node:assert/strict";
import { test } from "node:test";
import {
  advise,
  after,
  afterReturning,
  afterThrowing,
  around,
  aspect,
  before,
  createBus,
  unwrap,
} from "callweave";
import { explain, pointcut } from "callweave/pointcut";
import { isCollected } from "../support/runtime.ts";
import { assertDenied, assertRefused, deny, denyCall, noting } from "./guard.ts";

class UserService {
  save() {}
  deleteAll() {}
  toJSON() {}
}

const unmatchedOn = (bus) => explain(bus).unmatched.map(({ pointcut }) => pointcut);

test("advice on a bus reaches all on it, whenever it joined, and nothing else", () => {
  const bus = createBus();
  const join = () => [
    aspect(new UserService(), { bus }).deleteAll,
    aspect(new UserService(), { bus, inPlace: true }).deleteAll,
    aspect(function deleteUser() {}, { bus }),
    aspect({ users: { deleteOne() {} } }, { bus, deep: true }).users.deleteOne,
  ];
  const early = join();
  early.forEach((call) => call());
  const undo = before(bus, "*.delete*", denyCall);
  const all = [...early, ...join()];
  all.forEach(assertDenied);
  aspect(new UserService(), { bus }).save();
  aspect(new UserService(), { bus: createBus() }).deleteAll();
  aspect(new UserService()).deleteAll();
  undo();
  all.forEach((call) => call());
});

test("each kind takes a bus, and on a tie of order is outside the object's own", () => {
  const bus = createBus();
  const log = [];
  const service = aspect({ run: (error) => error ? denyCall() : 1 }, {
    bus,
    use: [{ before: () => log.push("own") }, { order: -1, before: () => log.push("early") }],
  });
  around(bus, "*", (_, proceed) => proceed() + 1);
  before(bus, "*", () => log.push("bus"));
  after(bus, "*", (_, { ok }) => log.push(ok));
  afterReturning(bus, "*", (_, result) => log.push(result));
  afterThrowing(bus, "*", (_, { message }) => log.push(message));
  assert.equal(service.run(), 2);
  assertDenied(() => service.run(true));
  assert.deepEqual(log, ["early", "bus", "own", 1, true, "early", "bus", "own", "denied", false]);
});

test("a method that wildcards skip is patched in place when the bus names it, early or late", () => {
  const bus = createBus();
  const early = aspect(new UserService(), { bus, inPlace: true });
  const gone = unwrap(aspect(new UserService(), { bus, inPlace: true }));
  before(bus, "toJSON", denyCall);
  const late = aspect(new UserService(), { bus, inPlace: true });
  for (const service of [early, late]) assertDenied(() => JSON.stringify(service));
  assert.deepEqual(Reflect.ownKeys(gone), []);
});

test("a bus with advice keeps no object alive", async () => {
  const bus = createBus();
  advise(bus, { around: (_, proceed) => proceed(), after() {} });
  for (const options of [{}, { inPlace: true }, { deep: true }]) {
    const use = () => {
      const target = { run() {}, inner: { run() {} } };
      const service = aspect(target, { bus, ...options });
      service.run();
      service.inner.run();
      explain(bus);
      return new WeakRef(target);
    };
    const reference = use();
    // The engine may keep the last function that it ran at a call site.
    use();
    assert.ok(await isCollected(reference));
  }
  assert.deepEqual(unmatchedOn(bus), []);
});

test("explain lists the advice that has matched nothing, with no call needed", () => {
  const bus = createBus();
  const kept = [aspect(new UserService(), { bus })];
  before(bus, "*Service.save*", function audit() {});
  before(bus, "*.customers.del", denyCall);
  before(bus, pointcut("execution(* purge(..))"), denyCall, { order: 1 });
  bus.on("call:throw", function alarm() {});
  assert.deepEqual(unmatchedOn(bus), ['"*.customers.del"', "execution(* purge(..))"]);
  kept.push(aspect({ customers: { del() {} } }, { bus, deep: true }));
  assert.equal(
    String(explain(bus)),
    `On the bus
  listener  throw   alarm     bus.on
  advice    before  audit     "*Service.save*"
  advice    before  denyCall  "*.customers.del"
  advice    before  denyCall  execution(* purge(..)) (order 1)
Has matched nothing
  advice    before  denyCall  execution(* purge(..)) (order 1)`,
  );
  kept.push(aspect(function purge() {}, { bus }));
  assert.deepEqual(unmatchedOn(bus), []);
  assert.match(
    String(explain(kept[0])),
    /save\n.*alarm +bus\.on\n.*audit +"\*Service\.save\*" \(from bus\)/,
  );
  assert.match(String(explain(createBus())), /^Nothing is registered/);
});

test("a required aspect throws where it selects nothing, as after a minifier renamed a class", () => {
  const guard = { ...deny, pointcut: "*Service.deleteAll", required: true };
  class a {
    deleteAll() {}
  }
  for (const inPlace of [false, true]) {
    const target = new a();
    assertRefused(() => aspect(target, { inPlace, use: [guard] }), /^Cannot advise a: no method/);
    assert.deepEqual(Reflect.ownKeys(target), []);
    assertDenied(aspect(target, { inPlace, name: "UserService", use: [guard] }).deleteAll);
  }
  const bus = createBus();
  const renamed = aspect(new a(), { bus });
  assertRefused(
    () => advise(bus, guard),
    /no method matches "\*Service.deleteAll", which is required/,
  );
  assert.deepEqual(explain(bus).advice, []);
  const service = aspect(new UserService(), { bus });
  advise(bus, guard);
  assertDenied(service.deleteAll);
  renamed.deleteAll();
});

test("one aspect on a bus sees each call once, under the name of its object", () => {
  const bus = createBus();
  const { calls, note } = noting();
  advise(bus, note);
  aspect(new UserService(), { bus }).save();
  aspect(function sendMail() {}, { bus })();
  aspect({ customers: { del() {} } }, { bus, name: "Stripe", deep: true }).customers.del();
  assert.deepEqual(calls, ["UserService.save", "sendMail.sendMail", "Stripe.customers.del"]);
});

test("one kind of advice can be required too, and so is each name in a list", () => {
  const bus = createBus();
  const service = aspect(new UserService(), { bus });
  const required = { required: true };
  assertRefused(() => before(bus, "purge", denyCall, required), /"purge", which is required/);
  assertRefused(() => before(bus, ["save", "deleteAl"], denyCall, required), /"deleteAl"/);
  before(bus, ["save", "deleteAll"], denyCall, required);
  assertDenied(service.deleteAll);
});

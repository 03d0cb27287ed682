import assert from "node:assert/strict";
import { test } from "node:test";
import { around, aspect, before, isAdvised, onCall, unwrap } from "callweave";
import { watched } from "./watched.ts";

const makeClass = () =>
  class Service {
    #word = "inner";
    field = () => "field";
    outer() {
      return this.inner();
    }
    inner() {
      return this.#word;
    }
  };

test("inPlace returns the target, advises self-calls, and leaves other instances alone", () => {
  const Service = makeClass();
  const target = new Service();
  const { proxy, calls } = watched(target, { inPlace: true });
  assert.equal(proxy, target);
  assert.deepEqual([target.outer(), target.field(), new Service().outer()], [
    "inner",
    "field",
    "inner",
  ]);
  assert.deepEqual(calls, ["outer", "inner", "field"]);
  assert.deepEqual(Object.keys(target), ["field"]);
  assert.equal(target.constructor, Service);
});

test("on a prototype it advises every instance, each the target of its own calls", () => {
  const Service = makeClass();
  const early = new Service();
  const prototype = aspect(Service.prototype, { inPlace: true });
  const targets = [];
  before(prototype, "inner", ({ target }) => targets.push(target));
  onCall(prototype, "inner", { return: ({ target }) => targets.push(target) });
  const late = new (class extends Service {})();
  early.outer();
  late.inner();
  assert.deepEqual(targets.map((each) => [early, late].indexOf(each)), [0, 0, 1, 1]);
});

test("unwrap puts back every property as it was, and silences wrappers still held", () => {
  const Service = makeClass();
  for (const target of [new Service(), Service.prototype, { outer() {} }]) {
    const descriptors = Object.getOwnPropertyDescriptors(target);
    const { calls, ends } = watched(target, { inPlace: true });
    const held = target.outer;
    assert.equal(unwrap(target), target);
    assert.deepEqual(Object.getOwnPropertyDescriptors(target), descriptors);
    held.call(new Service());
    assert.deepEqual([calls, ends, isAdvised(target)], [[], [], false]);
    aspect(target, { inPlace: true });
    unwrap(target);
  }
});

test("a method that wildcards skip is patched once it is named", () => {
  const target = aspect({}, { inPlace: true });
  assert.deepEqual(Reflect.ownKeys(target), []);
  around(target, "toString", () => "advised");
  assert.equal(`${target}`, "advised");
  assert.deepEqual(Reflect.ownKeys(unwrap(target)), []);
});

test("a method assigned later runs, is advised from the next registration, and outlives unwrap", () => {
  const { proxy, calls } = watched({ run: () => "old" }, { inPlace: true });
  const replacement = proxy.run = () => "new";
  assert.equal(proxy.run(), "new");
  before(proxy, "run", () => {});
  assert.deepEqual([proxy.run(), calls], ["new", ["run"]]);
  assert.equal(unwrap(proxy).run, replacement);
});

test("a wrapper held from before its method was replaced stays guarded", () => {
  const service = aspect({ remove() {} }, { inPlace: true });
  const held = service.remove.bind(service);
  service.remove = () => {};
  before(service, "remove", () => assert.fail("guarded"));
  assert.throws(held, /guarded/);
  assert.throws(() => service.remove(), /guarded/);
});

test("a registration that cannot be patched in is refused whole", () => {
  const service = Object.preventExtensions(aspect({ run: () => "ran" }, { inPlace: true }));
  assert.throws(() => around(service, ["run", "toString"], () => "advised"), /frozen or sealed/);
  assert.equal(service.run(), "ran");
});

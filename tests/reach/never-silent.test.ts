import assert from "node:assert/strict";
import { test } from "node:test";
import { promisify } from "node:util";
import { buildSync } from "esbuild";
import fc from "fast-check";
import { advise, around, aspect, before, createBus, onCall, unwrap } from "callweave";
import * as core from "callweave/core";
import { pointcut } from "callweave/pointcut";
import { weave } from "callweave/weave";
import { evaluate, load } from "../weave/support.ts";
import { assertDenied, assertRefused, deny, denyCall } from "./guard.ts";

const withCustomForm = (del) =>
  Object.defineProperty(() => del(), promisify.custom, { value: async () => del() });
const getterOf = (del, flags) => Object.defineProperty({}, "del", { get: () => del, ...flags });

/** Each puts the function that must not run behind the name `del`. */
const holders = {
  literal: (del) => ({ del }),
  instance: (del) =>
    new (class {
      del() {
        del();
      }
    })(),
  subclass: (del) =>
    new (class extends (class {
      async del() {
        del();
      }
    }) {})(),
  field: (del) =>
    new (class {
      del = () => del();
    })(),
  generator: (del) => ({
    *del() {
      yield del();
    },
  }),
  oldStyle: (del) => ({
    del: function () {
      del();
    },
  }),
  customPromise: (del) => ({ del: withCustomForm(del) }),
  statics: (del) =>
    class {
      static del() {
        del();
      }
    },
  callable: (del) => Object.assign(() => {}, { del }),
  frozen: (del) => Object.freeze({ del }),
  bare: (del) => ({ __proto__: null, del }),
  ownGetter: (del) => getterOf(del, { configurable: true, enumerable: true }),
  namespace: (del) => getterOf(del, { enumerable: true }),
  classGetter: (del) =>
    new (class {
      get del() {
        return () => del();
      }
    })(),
  madeUp: (del) =>
    new Proxy({}, { get: (_, key) => typeof key === "string" ? () => del() : undefined }),
  generated: (del) =>
    new Proxy({ del: undefined }, { get: (_, key) => key === "del" ? del : undefined }),
  advised: (del) => aspect({ del }),
  selfReferring: (del) => ({
    del,
    get self() {
      return this;
    },
  }),
};

const functions = {
  declared: (body) =>
    function del() {
      body();
    },
  arrow: (body) => ({ del: () => body() }).del,
  async: (body) =>
    async function del() {
      body();
    },
  customPromise: (body) => Object.defineProperty(withCustomForm(body), "name", { value: "del" }),
  advised: (body) =>
    aspect(function del() {
      body();
    }),
};

const entriesOf = (table) => fc.constantFrom(...Object.keys(table));

/** Where `del` is: `build` makes the target, and `holderIn` finds its holder from the result. */
const places = fc.oneof(
  entriesOf(holders).map((kind) => ({ kind, build: holders[kind], holderIn: (root) => root })),
  fc.tuple(entriesOf(holders), fc.boolean()).map(([kind, isLazy]) => ({
    kind: `nested ${kind}`,
    deep: true,
    build(del) {
      const users = holders[kind](del);
      return {
        v1: isLazy
          ? {
            get users() {
              return users;
            },
          }
          : { users },
      };
    },
    holderIn: (root) => root.v1.users,
  })),
  entriesOf(functions).map((kind) => ({
    kind: `${kind} function`,
    build: functions[kind],
    holderIn: (del) => ({ del }),
  })),
);

const pointcuts = {
  name: "del",
  wildcard: "*",
  glob: "*.d*",
  regExp: /^del/,
  predicate: ({ method }) => method === "del",
  perCall: () => () => true,
  negation: { not: "other" },
  expression: pointcut("execution(* del(..))"),
};

const waysToAdvise = {
  use: (target, options, pointcut) => aspect(target, { ...options, use: [{ ...deny, pointcut }] }),
  required: (target, options, pointcut) =>
    aspect(target, { ...options, use: [{ ...deny, pointcut, required: true }] }),
  before(target, options, pointcut) {
    const advised = aspect(target, options);
    before(advised, pointcut, denyCall);
    return advised;
  },
  around(target, options, pointcut) {
    const advised = aspect(target, options);
    around(advised, pointcut, denyCall);
    return advised;
  },
  busFirst(target, options, pointcut) {
    const bus = createBus();
    advise(bus, { ...deny, pointcut });
    return aspect(target, { ...options, bus });
  },
  busLast(target, options, pointcut) {
    const bus = createBus();
    const advised = aspect(target, { ...options, bus });
    before(bus, pointcut, denyCall);
    return advised;
  },
};

const waysToCall = {
  direct: (holder) => holder.del(),
  detached: ({ del }) => del(),
  call: (holder) => holder.del.call(holder),
  borrowed: (holder) => holder.del.apply({}, []),
  bind: (holder) => holder.del.bind(holder)(),
  construct: (holder) => new holder.del(),
  extend: (holder) => new (class extends holder.del {})(),
  promisify(holder) {
    // promisify would drop the promise of an async function.
    if (holder.del.constructor.name === "AsyncFunction") return holder.del();
    return Promise.race([promisify(holder.del).call(holder), undefined]);
  },
  inherit: (holder) => Object.create(holder).del(),
  spread: (holder) => ({ del: holder.del, ...holder }).del(),
  descriptor: (holder) => (Object.getOwnPropertyDescriptor(holder, "del")?.value ?? holder.del)(),
  valueOf: (holder) => Object.prototype.valueOf.call(holder).del(),
  self: (holder) => (typeof holder.self === "object" ? holder.self : holder).del(),
  readvised: (holder) => aspect(holder).del(),
};

test("a denying guard denies, or the set-up throws", async () => {
  const tally = { denied: 0, refused: 0 };
  const cases = [
    places,
    fc.boolean(),
    entriesOf(waysToAdvise),
    entriesOf(pointcuts),
    entriesOf(waysToCall),
  ];
  await fc.assert(
    fc.asyncProperty(...cases, async (place, inPlace, way, selection, call) => {
      let runs = 0;
      const { build, deep, holderIn } = place;
      const target = build(() => void runs++);
      let advised;
      try {
        advised = waysToAdvise[way](target, { deep, inPlace }, pointcuts[selection]);
      } catch (error) {
        assert.ok(inPlace, `Only inPlace may be refused here: ${error.message}`);
        assert.match(error.message, /Leave out inPlace|advised already/);
        return void tally.refused++;
      }
      try {
        (await waysToCall[call](holderIn(advised)))?.next?.();
      } catch (error) {
        if (error.message === "denied") tally.denied++;
        else assert.ok(error instanceof TypeError && ["construct", "extend"].includes(call), error);
      }
      assert.equal(runs, 0);
    }),
    { seed: 12, numRuns: 6000 },
  );
  assert.ok(tally.denied > 3000 && tally.refused > 500, JSON.stringify(tally));
});

test("globs select the exports of a namespace that a bundler made", () => {
  const { outputFiles: [{ text }] } = buildSync({
    stdin: { contents: "export function findUser() { return 1 } export const limit = 2" },
    format: "iife",
    globalName: "repo",
    bundle: true,
    write: false,
  });
  const load = new Function(`${text}; return repo`);
  const repo = aspect(load());
  const heard = [];
  onCall(repo, "*", { return: ({ method }) => heard.push(method) });
  assert.deepEqual([repo.findUser(), repo.limit, heard], [1, 2, ["findUser"]]);
  before(repo, "find*", denyCall);
  assertDenied(repo.findUser);
  assertRefused(() => before(repo, "save*", denyCall), /Did you mean "findUser"\?/);
  assertRefused(
    () => aspect(load(), { inPlace: true, use: [deny] }),
    /findUser cannot be replaced/,
  );
});

test("no refusal ends in an empty suggestion, or an endless one", () => {
  assertRefused(() => before(aspect({}), "*", denyCall), /matches "\*"\. Object has no methods$/);
  const wide = Object.fromEntries(
    Array.from({ length: 500 }, (_, index) => [`m${index}`, () => {}]),
  );
  assertRefused(() => before(aspect(wide), "remove", denyCall), /^.{100,400}$/);
});

test("in place, a getter that advice selects keeps its setter and its this, until unwrapped", () => {
  class Form {
    #onSubmit = "none";
    get onSubmit() {
      return this.#onSubmit;
    }
    set onSubmit(handler) {
      this.#onSubmit = handler;
    }
  }
  for (const isPrototype of [false, true]) {
    const form = new Form();
    const target = isPrototype ? Form.prototype : form;
    const descriptors = Object.getOwnPropertyDescriptors(target);
    aspect(target, { inPlace: true, use: [deny] });
    assert.equal(form.onSubmit, "none");
    form.onSubmit = () => {};
    assertDenied(() => form.onSubmit());
    assert.deepEqual(Object.getOwnPropertyDescriptors(unwrap(target)), descriptors);
  }
});

/** Each is the body of a class `Admin extends Base`, whose `tidy` leads to the inherited `purge`. */
const waysToPurge = {
  direct: "tidy() { this.purge() }",
  optional: "tidy() { this.purge?.() }",
  quoted: `tidy() { this["purge"]() }`,
  spaced: "tidy() { this\n.purge() }",
  alias: "tidy() { const self = this; self.purge() }",
  destructured: "tidy() { const { purge } = this; purge.call(this) }",
  callback: "tidy() { [1].forEach(this.purge, this) }",
  arrow: "tidy = () => this.purge()",
  bound: "tidy = this.sweep.bind(this); sweep() { this.purge() }",
  later: "async tidy() { await null; this.purge() }",
  helper: "tidy() { this.sweep() } sweep() { this.purge() }",
  privateHelper: "tidy() { this.#sweep() } #sweep() { this.purge() }",
  getter: "get tidy() { this.purge(); return () => {} }",
};

/** Each gives an `Admin` whose calls the guard should cover. */
const waysToJoin = {
  proxy: ({ Admin }, guard) => aspect(new Admin(), { use: [guard] }),
  core: ({ Admin }, guard) => core.aspect(new Admin(), { use: [guard] }),
  subclass: ({ Admin }, guard) => aspect(new (class Sub extends Admin {})(), { use: [guard] }),
  inPlace: ({ Admin }, guard) => aspect(new Admin(), { use: [guard], inPlace: true }),
  prototype({ Base, Admin }, guard, bus) {
    aspect(Base.prototype, { bus, inPlace: true });
    advise(bus, { ...guard, required: false });
    return new Admin();
  },
  bus({ Admin }, guard, bus) {
    const admin = aspect(new Admin(), { bus });
    advise(bus, guard);
    return admin;
  },
  nested: ({ Admin }, guard) => aspect({ admin: new Admin() }, { deep: true, use: [guard] }).admin,
  handedToCallback({ Admin }, guard) {
    const client = () => ({ admin: new Admin(), transaction: (work) => work(client()) });
    return aspect(client(), { deep: true, use: [guard] }).transaction((inner) => inner.admin);
  },
  woven({ Admin }, guard, bus, cleanUps) {
    cleanUps.push(weave(bus));
    advise(bus, guard);
    return new Admin();
  },
};

test("a required guard covers subclasses, self-calls, callbacks and woven code, or is refused", async () => {
  const tally = { denied: 0, refused: 0 };
  const pointcuts = fc.constantFrom("purge", "pur*", "Admin.purge", "Base.pur*", "*min.purge");
  const cases = [entriesOf(waysToPurge), entriesOf(waysToJoin), pointcuts, fc.boolean()];
  await fc.assert(
    fc.asyncProperty(...cases, async (body, way, pointcut, isSelfCall) => {
      let runs = 0;
      const source = `class Base { purge() { ran() } }
        class Admin extends Base { other() {} ${isSelfCall ? waysToPurge[body] : ""} }
        return { Base, Admin }`;
      const names = { ran: () => runs++ };
      const classes = way === "woven" ? load(source, {}, names) : evaluate(source, names);
      const cleanUps = [];
      try {
        const guard = { ...deny, pointcut, required: true };
        const admin = waysToJoin[way](classes, guard, createBus(), cleanUps);
        await (isSelfCall ? admin.tidy() : admin.purge());
      } catch (error) {
        if (error.message === "denied") tally.denied++;
        else {
          assert.ok(isSelfCall, error);
          assert.match(error.message, /calls this\.purge, .* inPlace: true/);
          tally.refused++;
        }
      } finally {
        cleanUps.forEach((cleanUp) => cleanUp());
      }
      assert.equal(runs, 0);
    }),
    { seed: 18, numRuns: 1500 },
  );
  assert.ok(tally.denied > 700 && tally.refused > 300, JSON.stringify(tally));
});

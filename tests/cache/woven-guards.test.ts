import assert from "node:assert/strict";
import { test } from "node:test";
import { transformSync } from "esbuild";
import { advise, aspect, before, onCall } from "callweave";
import { cached } from "callweave/aspects";
import { evaluate, load, onWovenBus, woven } from "../weave/support.ts";

const source = `
  let runs = 0;
  class Users { find() { return ++runs; } }
  class Fields { find = () => ++runs; }
  const literal = { find() { return ++runs; } };
  function find() { return ++runs; }
  return [new Users(), new (class extends Users {})(), new Fields(), literal, { find }];
`;
const skips = /a hit would skip the advice of .* a woven bus/;
const cache = () => cached({ pointcut: "find" });

test("a cache around a woven function is refused while its bus has advice for it", () =>
  onWovenBus((bus) => {
    const { code } = transformSync(`take(() => {${woven(source)}\n})`, { minify: true });
    const objects = load(source);
    evaluate(code, { take: (run) => objects.push(...run()) });
    assert.equal(objects.length, 10);
    onCall(bus, "*", { start() {} });
    for (const object of objects) {
      for (const options of [{}, { bus }]) {
        const users = aspect(object, { ...options, use: [cache()] });
        const first = users.find();
        assert.equal(users.find(), first);
        // On the same bus too, this selects only the woven name, and so runs inside the cache.
        const unguard = before(bus, ["app.find", "app.*.find"], () => {});
        assert.throws(() => users.find(), skips);
        unguard();
        assert.equal(users.find(), first);
      }
    }
  }));

test("advice that runs outside the cache, or on a namesake, is no reason to refuse", () =>
  onWovenBus((bus) => {
    let guarded = 0;
    const [users] = load(source);
    load(source, { path: "other.js" });
    before(bus, "other.*.find", () => {});
    const apart = aspect(users, { use: [cache()] });
    assert.equal(apart.find(), apart.find());
    before(bus, "find", () => void guarded++);
    const joined = aspect(users, { bus, use: [cache()] });
    assert.equal(joined.find(), joined.find());
    assert.equal(guarded, 2);
    const unwoven = aspect({ find: () => Symbol() }, { use: [cache()] });
    assert.equal(unwoven.find(), unwoven.find());
  }));

test("of two woven buses, only the inner one may cache what the other guards", () =>
  onWovenBus((outer) =>
    onWovenBus((inner) => {
      const [users] = load(source);
      const undos = [advise(outer, cache()), before(inner, "find", () => {})];
      assert.throws(() => users.find(), skips);
      for (const undo of undos) undo();
      advise(inner, cache());
      before(outer, "find", () => {});
      assert.equal(users.find(), users.find());
    })
  ));

test("a guard on a namesake in another module or in minified code refuses no cache", () =>
  onWovenBus((bus) => {
    const source = "let runs = 0; function find() { return ++runs; } return { find };";
    const minified = (path) => {
      const { code } = transformSync(`take(() => {${woven(source, { path })}\n})`, {
        minify: true,
      });
      let object;
      evaluate(code, { take: (run) => object = run() });
      return object;
    };
    const free = [load(source, { path: "free.js" }), minified("free.js")];
    const guarded = [load(source, { path: "guarded.js" }), minified("guarded.js")];
    before(bus, "guarded.find", () => {});
    for (const object of free) {
      const users = aspect(object, { use: [cache()] });
      assert.deepEqual([users.find(), users.find()], [1, 1]);
    }
    for (const object of guarded) {
      assert.throws(() => aspect(object, { use: [cache()] }).find(), skips);
    }
  }));

import assert from "node:assert/strict";
import { test } from "node:test";
import { transformSync } from "esbuild";
import { before } from "callweave";
import { pointcut } from "callweave/pointcut";
import { rewrite } from "../../src/weaving/rewriter/mod.ts";
import { assertUnchanged, evaluate, load, onWovenBus, woven } from "./support.ts";

const base = "class BaseService { purge() {} list() {} } return BaseService";
const deny = () => assert.fail("Denied");
let count = 0;

const forms = {
  "alone in its file": (name) => `class ${name} extends Base {} return ${name}`,
  "beside functions": (name) =>
    `class Other { list() {} } const ${name} = class extends Base { id = 1 }; return ${name}`,
  "with only an ignored method": (name) =>
    `class ${name} extends Base { /* callweave-ignore */ own() {} } return ${name}`,
};

for (const [form, sourceOf] of Object.entries(forms)) {
  test(`a subclass with no woven method, ${form}, is guarded under its own name`, async () => {
    const pointcuts = [(name) => `${name}.*`, (name) => pointcut(`execution(* ${name}.purge(..))`)];
    for (const pointcutFor of pointcuts) {
      for (const minify of [false, true]) {
        await onWovenBus((bus) => {
          // Woven code stays known for good, so each round needs a name of its own.
          const name = `Admin${count++}Service`;
          const Base = load(base, { path: "base.js" });
          new Base().purge();
          const source = `take(() => {${woven(sourceOf(name), { path: "admin.js" })}\n})`;
          let Admin;
          evaluate(transformSync(source, { minify }).code, { Base, take: (run) => Admin = run() });
          before(bus, pointcutFor(name), deny);
          new Base().list();
          new Base().purge();
          assert.throws(() => new Admin().purge(), /Denied/);
        });
      }
    }
  });
}

test("a subclass that loads after its base's method has run is guarded", () =>
  onWovenBus((bus) => {
    const Base = load(base, { path: "base.js" });
    before(bus, pointcut("execution(* LateService.purge(..))"), deny, { required: false });
    new Base().purge();
    const make = load("return () => class LateService extends Base {}", {}, { Base });
    for (const Late of [make(), make()]) assert.throws(() => new Late().purge(), /Denied/);
    new Base().purge();
  }));

test("such a subclass keeps its meaning, and other classes are left alone", async () => {
  await assertUnchanged(`const A = class extends Error {}; class B extends A { static id = B.name }
    function names() { return [A.name, B.id, new B() instanceof A] } log(names())`);
  const others = ["class A {}", "declare class A extends B {}", "use(class extends B {})"];
  for (const source of [...others, "// callweave-ignore\nclass A extends B {}"]) {
    assert.equal(rewrite(source, { path: "app.ts" }).code, source);
  }
});

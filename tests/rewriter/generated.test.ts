// Programs put together from every kind of function, parameter list and body.
import assert from "node:assert/strict";
import { test } from "node:test";
import { around, before } from "callweave";
import { transformSync } from "esbuild";
import fc from "fast-check";
import { assertUnchanged, onWovenBus, outputOf, whileWatching, woven } from "../weave/support.ts";

/** Each declares `a`. */
const lists = [
  "a",
  "a, b,",
  "a = log('default')",
  "a, b = log(a), ...c",
  "...a",
  "{ a }",
  "{ x: a = log('inner'), ...b } = {}, [c] = 'xy'",
  "b, a = function named() { return b }",
  "\n a = log(shared), // )\n b = { m() {} }\n",
  "...[a = 5]",
  "a, f",
];

const statements = [
  "log(a?.call ? a() : a);",
  "a = 7;",
  "var shared = 'inner';",
  "var f = 1;",
  "log(typeof this);",
  "log([...arguments].length, typeof arguments[0]);",
  "log(typeof new.target);",
  "SUPER;",
  "PAUSE;",
  "try { PAUSE; throw new RangeError } catch (error) { log(error.name) } finally { PAUSE }",
  "if (a === 1) throw new RangeError;",
  "if (a === 2) return log('early');",
];

/** Each leaves the function in `made`. `§` is `async`, `*` or both, and `¶` the list and body. */
const methodForms = [
  "made = { §f¶ }.f",
  "made = { §['f']¶, g() {} }.f",
  "do made = { §f¶ }.f; while (0)",
  "made = class extends Object { §f¶ }.prototype.f",
  "class K { static §f¶ }; made = K.f",
  "class K { §#f¶ f = this.#f }; made = new K().f",
  "made = [0].map(() => ({ §f¶ }))[0].f",
];
const expressionForms = [
  "const f = FN; made = f",
  "let f = FN\n;made = f; f = 0",
  "const o = {}; o.f = FN; made = o.f",
  "made = { f: FN }.f",
  "let f = made || (FN); made = f",
  "made = { f: made ? () => {} : FN }.f",
  "const { f = FN } = {}; made = f",
];
const declarationForms = ["made = f; FN", "FN made = f; f = 0"];

const { fn } = fc.letrec((tie) => ({
  fn: fc.record({
    form: fc.constantFrom(...methodForms, ...expressionForms, ...declarationForms),
    isArrow: fc.boolean(),
    isAsync: fc.boolean(),
    isGenerator: fc.boolean(),
    list: fc.constantFrom(...lists),
    body: fc.array(fc.constantFrom(...statements), { maxLength: 4 }),
    inner: fc.option(tie("fn"), { freq: 2, maxDepth: 2 }),
    args: fc.constantFrom("", "1", "2, 3", "{ a: 4, x: 5 }", "undefined, 'b', 6"),
  }),
}));

/** Code that makes the function, and gives `use` the result of calling it. */
function codeOf({ form, isArrow, isAsync, isGenerator, list, body, inner, args }) {
  const [prefix, star] = [isAsync ? "async " : "", isGenerator ? "*" : ""];
  const pause = isGenerator ? "log(yield a?.name)" : isAsync ? "log(await 1)" : "";
  const inside = body.join("\n").replaceAll("PAUSE", pause)
    .replaceAll("SUPER", form.includes("§") ? "log(typeof super.toString)" : "");
  const block = `{ log("body"); ${inside}\n${inner ? codeOf(inner) : ""} return typeof a }`;
  const name = declarationForms.includes(form) ? "f" : "";
  const whole = isArrow && !isGenerator && !name
    ? `${prefix}(${list}) => ${block}`
    : `${prefix}function${star} ${name}(${list}) ${block}`;
  const made = form.replace("§", prefix + star).replace(
    /¶|FN/,
    (mark) => mark === "FN" ? whole : `(${list}) ${block}`,
  );
  return `(function () { let made; ${made};
    log(made.name, made.length, made[Symbol.toStringTag]); use(() => made.call({}, ${args})) })();`;
}

/** Calls are made one after the other, so that the turns which advice adds do not show. */
const programOf = (fn, isStrict) =>
  `${
    isStrict ? '"use strict";' : ""
  } const shared = "outer", queue = [], use = queue.push.bind(queue);
  ${codeOf(fn)}
  return (async () => { for (const call of queue) try {
    const result = call(); log("called");
    if (!result?.next) log(await result);
    else for (let step; !step?.done;) log(step = await result.next("sent"));
  } catch (error) { log(error.name) } })()`;

const programs = fc.tuple(fn, fc.boolean()).map(([fn, isStrict]) => programOf(fn, isStrict));
/** `RUNS=2500` makes for a longer search. */
const settings = (numRuns) => ({ numRuns: Number(process.env.RUNS ?? numRuns), seed: 13 });

const isWeavable = (source) => !woven(source).includes('"skipped"');

test("a generated program does the same plain, woven, advised and watched", () =>
  fc.assert(
    fc.asyncProperty(programs.filter(isWeavable), async (source) => {
      const { expected, advised } = await assertUnchanged(source);
      const bodies = expected.filter((line) => line?.[0] === "body").length;
      assert.ok(advised.filter((name) => /^#?f$/.test(name)).length >= bodies);
    }),
    settings(100),
  ));

test("no generated function gets past a guard, even minified", () =>
  fc.assert(
    fc.asyncProperty(programs.filter(isWeavable), fc.boolean(), (source, minify) =>
      onWovenBus(async (bus) => {
        before(bus, ["f", "#f"], () => {
          throw new URIError();
        }, { required: false });
        const code = minify ? transformSync(woven(source), { minify }).code : woven(source);
        const output = (await outputOf(code)).slice(1).flat();
        assert.deepEqual(
          output.filter((line) =>
            line && line !== "called"
          ),
          ["URIError"],
        );
      })),
    settings(30),
  ));

test("proceeding with other arguments is as calling with them", () =>
  fc.assert(
    fc.asyncProperty(fn, (made) =>
      onWovenBus(async (bus) => {
        const program = (args) => programOf({ ...made, inner: null, args }, true);
        around(bus, ["f", "#f"], (_call, proceed) => proceed([{ a: 8, x: 9 }, "new"]), {
          required: false,
        });
        assert.deepEqual(
          await outputOf(woven(program(made.args))),
          await outputOf(program("{ a: 8, x: 9 }, 'new'")),
        );
      })),
    settings(50),
  ));

test("callbacks keep their order with no advice, and under a watcher", async () => {
  const source = `
    const tick = async (n) => { while (n--) log("tick", await n) };
    async function a({ n } = { n: 1 }) { await 0; return Promise.resolve(n) }
    async function* b(n = 2) { while (n--) yield await a(); return a() }
    class C { d = async () => { for await (const x of this) log(x); for await (const x of [1]) break }
      async *[Symbol.asyncIterator]() { log(yield* b()) }
      async #e() { try { await Promise.reject(1) } finally { log("finally") } } f() { return this.#e() } }
    const promise = Promise.resolve(), same = () => promise, c = new C();
    log(same() === promise);
    return Promise.all([tick(40), a().then(log), c.d().then(log), c.f().catch(log)])`;
  const expected = await outputOf(source);
  await onWovenBus(async () => assert.deepEqual(await outputOf(woven(source)), expected));
  await whileWatching(async () =>
    assert.deepEqual(await outputOf(woven(source, { watch: true })), expected)
  );
});

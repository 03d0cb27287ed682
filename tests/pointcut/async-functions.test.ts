import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { aspect, before } from "callweave";
import { withPolicy } from "callweave/aspects";
import { pointcut } from "callweave/pointcut";
import { handleAll, retry } from "cockatiel";
import { asyncKindOf } from "../../src/reach/pointcut/async-functions.ts";
import { inTemporaryFolder, root } from "../support/runtime.ts";

const source = `
class Base { base() { return 1; } }
class Service extends Base {
  tries = 0;
  async asyncFlaky() { if (++this.tries < 3) throw new Error("Busy"); return this.tries; }
  async asyncDefaults(first = {}, { second } = { second: [] }) { return [first, second]; }
  async asyncRest(...items) { return await items.length + arguments.length; }
  async asyncSuper() { return super.base(); }
  asyncArrow = async (value) => await value;
  async *generator(value) { yield await value; }
  syncPromise() { return Promise.resolve(1); }
  syncCallback() { return [1].map(async (value) => value); }
  syncInner() { async function inner() {} return inner; }
  syncFactory() { return async () => {}; }
  syncArrowFactory = () => async () => {};
  syncEffect() { return Array.of(this, function* () {}); }
}
globalThis.keep(new Service());`;

const run = (command, args, input?) =>
  execFileSync(join(root, "node_modules/.bin", command), args, { input, encoding: "utf8" });
const esbuild = (code, ...flags) => run("esbuild", ["--target=es2016", ...flags], code);
const typescript = (code) =>
  inTemporaryFolder((folder) => {
    writeFileSync(join(folder, "service.ts"), code);
    run("tsc", ["--ignoreConfig", "--noCheck", "--target", "es2016", join(folder, "service.ts")]);
    return readFileSync(join(folder, "service.js"), "utf8");
  });

const compilers = {
  "no compiler": () => source,
  "esbuild": () => esbuild(source),
  "esbuild, minified": () => esbuild(source, "--minify", "--format=iife"),
  "TypeScript": () => typescript(source),
  "TypeScript, minified": async () =>
    esbuild(await typescript(source), "--minify", "--format=iife"),
};

for (const [name, compile] of Object.entries(compilers)) {
  test(`async methods are known, and retried by default, after ${name}`, async () => {
    let service;
    new Function("globalThis", await compile())({ keep: (made) => service = made });
    const advised = aspect(service, { use: [withPolicy(retry(handleAll, { maxAttempts: 2 }))] });
    assert.equal(await advised.asyncFlaky(), 3);
    assert.deepEqual(await advised.generator(7).next(), { value: 7, done: false });

    const names = source.match(/\b(?:a?sync[A-Z]\w+|generator)/g);
    const selected = [];
    before(
      advised,
      pointcut("execution(async * *(..))"),
      ({ method }) => void selected.push(method),
    );
    assert.throws(() => advised.syncPromise(), /it is not declared async/);
    for (const method of names) if (method !== "syncPromise") await advised[method]();
    assert.deepEqual(selected, names.filter((method) => !method.startsWith("sync")));
    assert.equal(typeof advised.syncArrowFactory(), "function");
  });
}

test("what Babel and SWC make of an async function is told from its lookalikes", () => {
  const kinds = {
    "(){ var _this = this; return _asyncToGenerator(function* () { yield _this; })(); }":
      "function",
    "(){ return (0, _asyncToGenerator2.default)(function* () {})(); }": "function",
    "(){ return _async_to_generator(function*() {}).call(this); }": "function",
    "(){return t(function*(n){return n}).apply(this,arguments)}": "function",
    "(_x) { return _load.apply(this, arguments); }": "function",
    "(){ return _wrapAsyncGenerator(function* () {})(); }": "generator",
    "(){ return /*#__PURE__*/_asyncToGenerator(function* () {}); }": undefined,
    "(){ return _original.apply(this, arguments); }": undefined,
    "(){ return Effect.fn(function* () {})(); }": undefined,
    "(){ return Effect.gen(this, function* () {}); }": undefined,
  };
  for (const [code, kind] of Object.entries(kinds)) {
    assert.equal(asyncKindOf(new Function(`return function load${code}`)()), kind, code);
  }
});

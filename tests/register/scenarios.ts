// What must hold on every runtime. Each takes a host from support.ts.
import assert from "node:assert/strict";
import { buildSync, transformSync } from "esbuild";
import { aspectsFile, assertPrints, inFolder, inProject, run, runWoven } from "./support.ts";

const compiled = (sourcefile, source, options) =>
  transformSync(source, { loader: "ts", sourcefile, sourcemap: "external", ...options });

export const typedFiles = {
  "app.mts": `import { Cart } from "./src/cart.mts";
    import { Page } from "./src/page.tsx";
    import { Badge } from "./src/badge.jsx";
    import old from "./src/old.cts";
    Object.assign(globalThis, { React: { createElement: (tag: string) => tag } });
    console.log(Page({ title: "" }), Badge(), old.twice(2));
    try { new Cart(1).add("A-7"); } catch (error) { console.log(/cart.mts:\\d+/.exec(error.stack)[0]); }`,
  "package.json": `{ "type": "module" }`,
  "tsconfig.json": `{ "compilerOptions": { "jsx": "react" } }`,
  "src/cart.mts": `enum Size { Small }
    export class Cart {
      constructor(private readonly limit: number) {}
      add<Sku extends string>(sku: Sku, size = Size.Small): never {
        throw new Error(sku);
      }
    }`,
  "src/page.tsx": "export const Page = ({ title }: { title: string }) => <h1>{title}</h1>;",
  "src/badge.jsx": "export function Badge() { return <b>new</b>; }",
  "src/old.cts": "function twice(n: number) { return n * 2; }\nmodule.exports = { twice };",
};
export const typedOutput = [
  "src.page.Page",
  "src.badge.Badge",
  "src.old.twice",
  "h1 b 4",
  "src.cart.Cart.add",
  "cart.mts:5",
];

export const everyday = {
  async "ES modules and CommonJS are woven, and what is not included or not parsed is not"(host) {
    const result = await runWoven(host, {
      "app.mjs": `import { a } from "./src/a.mjs";
        import { b } from "./src/b.cjs";
        import { left } from "./src/left/out.mjs";
        import data from "./src/data.json" with { type: "json" };
        import { outside } from "./outside.mjs";
        console.log(a(), b(), left(), outside(), data.n);
        (await import("./src/lazy.mjs?again")).lazy();
        await import("./src/broken.mjs").catch(() => console.log("fails by itself"));`,
      "aspects.mjs": aspectsFile(
        `{ include: "src", exclude: "src/left", onWarning: console.error }`,
      ),
      "outside.mjs": "export const outside = () => 4;",
      "src/a.mjs": "\uFEFFconst hidden = () => 1;\r\nexport function a() { return hidden(); }\r\n",
      "src/b.cjs": `const { c } = require("./c.cjs");
        exports.b = function b() { return c() + require("./data.json").n - 5; };`,
      "src/c.cjs": "function c() { return 2; }\nmodule.exports = { c };\nreturn;",
      "src/data.json": `{ "n": 5 }`,
      "src/lazy.mjs": "export function lazy() {}",
      "src/left/out.mjs": "export const left = () => 3;",
      "src/broken.mjs": "export function broken( {",
    });
    const calls = result.stdout.split("\n").map((line) => line.replace(".exports.", "."));
    assertPrints({ ...result, stdout: calls.join("\n") }, [
      "src.a.a",
      "src.a.hidden",
      "src.b.b",
      "src.c.c",
      "1 2 3 4 5",
      "src.lazy.lazy",
      "fails by itself",
    ]);
    assert.match(result.stderr, /^src\/broken\.mjs is not woven, and runs without/m);
  },

  async "an included module that loaded before register is refused"(host) {
    const imports =
      `import "./src/early.mjs"; import "./src/early.cjs"; import "./src/values.mjs";`;
    const { code, stdout, stderr } = await runWoven(host, {
      "app.mjs": `console.log("ran");`,
      "aspects.mjs": aspectsFile(undefined, imports),
      "src/early.mjs": "export function purge() {}",
      "src/early.cjs": "exports.purge = function purge() {};",
      "src/values.mjs": "export const nothingToWeave = 1;",
    });
    assert.notEqual(code, 0);
    assert.equal(stdout, "");
    assert.match(stderr, /Cannot register: src\/early\.cjs, src\/early\.mjs loaded before it/);
  },
};

export const further = {
  async "a source map leads from dist to src, which need not be there"(host) {
    const cart = compiled(
      "../src/cart.ts",
      "export class Cart {\n  add(sku: string) {\n    return sku;\n  }\n}",
      { format: "cjs" },
    );
    const bundle = await inFolder({
      "src/one.ts": "export function one(): number { return 1; }",
      "src/not.ts": "export function not(): number { return 0; }",
      "vendor/two.ts": "export function two(): number { return 2; }",
      "entry.ts":
        `export * from "./src/one"; export * from "./src/not"; export * from "./vendor/two";`,
    }, (absWorkingDir) =>
      buildSync({
        absWorkingDir,
        entryPoints: ["entry.ts"],
        outfile: "dist/bundle.mjs",
        format: "esm",
        sourcemap: "inline",
        bundle: true,
        minify: true,
        write: false,
      }).outputFiles[0].text);
    const result = await runWoven(host, {
      "app.mjs": `import cart from "./dist/cart.cjs";
        import { not, one, two } from "./dist/bundle.mjs";
        const { Cart } = cart.Cart ? cart : await import("./dist/cart.cjs");
        console.log(new Cart().add("A-7"), not(), one(), two());`,
      "aspects.mjs": aspectsFile(`{ include: "src", exclude: "src/not.ts" }`),
      "dist/cart.cjs": `${cart.code}//# sourceMappingURL=cart.cjs.map\n`,
      "dist/cart.cjs.map": cart.map,
      "dist/bundle.mjs": bundle,
    });
    assertPrints(result, ["src.cart.Cart.add", "src.one.one", "A-7 0 1 2"]);
  },

  async "a file that cannot be parsed is refused as it loads"(host) {
    const { code, stderr } = await runWoven(host, {
      "app.mjs": `import "./src/broken.mjs";`,
      "src/broken.mjs": "export function broken( {",
    });
    assert.notEqual(code, 0);
    assert.match(stderr, /Cannot weave src\/broken\.mjs: .*Exclude it/);
  },

  async "compiled code that has no source map is refused"(host) {
    const { stdout, stderr } = await runWoven(host, {
      "app.mjs": `import "./dist/a.mjs"; console.log("ran");`,
      "dist/a.mjs": "export function a() {}",
      "src/a.ts": "export function a() {}",
    });
    assert.equal(stdout, "");
    assert.match(stderr, /Cannot weave src\/a\.ts: dist\/a\.mjs .* Turn on source maps/);
  },

  async "a required ES module never runs unwoven"(host) {
    for (
      const file of [
        "src/a.mjs",
        "src/a.js",
        "outside.mjs",
        ...host.name === "node" ? [] : ["src/a.ts"],
      ]
    ) {
      const { code, stdout, stderr } = await runWoven(host, {
        "app.cjs": `require("./plain.mjs"); console.log(require("./${file}").a());`,
        "plain.mjs": `import "./values.mjs";`,
        "values.mjs": "export const value = () => 1;",
        [file]: `import { b } from "./${file.startsWith("src") ? "" : "src/"}b.mjs";
          export function a() { return b(); }`,
        "src/b.mjs": "export const b = () => 7;",
      });
      if (code === 0) assert.match(stdout, /src\.b\.b\n7/);
      else {
        assert.equal(stdout, "");
        assert.match(stderr, /Cannot weave src\/[ab]\.\w+: require\(\) of .* Use import/);
      }
    }
  },

  async "a program that loads nothing included is told so as it ends"(host) {
    const { code, stderr } = await runWoven(host, {
      "app.mjs": `import "./dist/all.mjs";`,
      "dist/all.mjs": "export function a() {}",
      "src/a.ts": "export function a() {}",
    });
    assert.equal(code, 0);
    assert.match(stderr, /^callweave: No included module has loaded/);
  },

  async "importing the aspects file in place of preloading it is refused"(host) {
    const { code, stderr } = await inProject({
      "app.mjs": `import "./aspects.mjs"; import "./src/a.mjs";`,
      "aspects.mjs": aspectsFile(),
      "src/a.mjs": "export function a() {}",
    }, (folder) => run(folder, host.command, [...host.flags, "app.mjs"]));
    assert.notEqual(code, 0);
    assert.match(stderr, new RegExp(`src/a.mjs loaded before it.*${host.preload} does that`));
  },

  async "with onWarning, a required ES module and its imports are woven, or named"(host) {
    const { code, stdout, stderr } = await runWoven(host, {
      "app.cjs": `console.log(require("./src/a.mjs").a());`,
      "aspects.mjs": aspectsFile(`{ include: "src", onWarning: console.error }`),
      "src/a.mjs": `import { b } from "./b.mjs"; export function a() { return b(); }`,
      "src/b.mjs": "export const b = () => 7;",
    });
    assert.equal(code, 0, stderr);
    assert.match(stdout, /^7$/m);
    for (const name of ["a", "b"]) {
      const isNamed = stderr.includes(`src/${name}.mjs is not woven`);
      assert.equal(stdout.includes(`src.${name}.${name}`), !isNamed, stdout + stderr);
    }
  },

  async "two calls of register weave a module once, and the caller is named if included"(host) {
    const result = await runWoven(host, {
      "app.mjs": `import { a } from "./src/a.mjs"; import { b } from "./lib/b.cjs"; a(); b();`,
      "aspects.mjs": aspectsFile(
        `{ include: "**", onWarning: function warn(text) { console.error("told: " + text); } }`,
        `await register({ include: "src" }); await import("./src/a.mjs");`,
      ),
      "src/a.mjs": "export function a() {}",
      "lib/b.cjs": "function b() {}\nexports.b = b;",
    });
    assertPrints(result, ["src.a.a", "lib.b.b"]);
    assert.equal(
      result.stderr,
      "told: aspects.mjs calls register, and so is not woven. Exclude it.\n",
    );
  },

  async "a package is woven where a glob names it"(host) {
    const result = await runWoven(host, {
      "app.mjs": `import one from "one"; import two from "two"; one(); two();`,
      "aspects.mjs": aspectsFile(`{ include: ["**/app.mjs", "node_modules/one"] }`),
      "node_modules/one/package.json": `{ "name": "one" }`,
      "node_modules/one/index.js": "function one() {}\nmodule.exports = one;",
      "node_modules/two/package.json": `{ "name": "two" }`,
      "node_modules/two/index.js": "function two() {}\nmodule.exports = two;",
    });
    assertPrints(result, ["node_modules.one.index.one"]);
  },
};

import assert from "node:assert/strict";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { nodeResolve } from "@rollup/plugin-node-resolve";
import terser from "@rollup/plugin-terser";
import * as esbuild from "esbuild";
import { rollup } from "rollup";
import * as vite from "vite";
import webpack from "webpack";
import { compiledPackage } from "../cli/compiled.ts";
import { assertPrints, binary, inProject, run, writeFiles } from "../register/support.ts";
import { root } from "../support/runtime.ts";

const plugins = await import(
  pathToFileURL(join(compiledPackage(), "dist/src/weaving/plugin/mod.js")).href
);

// Later steps of each build, which understand a sign that our parser does not.
const signTransform = {
  name: "sign",
  transform: (code) => code.includes("§") ? code.replace("§", "1") : null,
};
const signLoader = {
  name: "sign",
  setup: (build) => build.onLoad({ filter: /new\.js$/ }, () => ({ contents: "console.log(1)" })),
};

/** Each makes a minified out/main.mjs with a source map, and gives its warnings. */
const bundlers = {
  async esbuild(folder, options, others = []) {
    const { warnings } = await esbuild.build({
      absWorkingDir: folder,
      entryPoints: ["main.js"],
      outfile: "out/main.mjs",
      format: "esm",
      bundle: true,
      minify: true,
      sourcemap: true,
      logLevel: "silent",
      plugins: [...others, plugins.esbuild(options), signLoader],
    });
    return warnings.map(({ text }) => text);
  },

  async rollup(folder, options) {
    const warnings = [];
    const typeScript = {
      transform: (code, id) =>
        id.endsWith(".ts") ? esbuild.transform(code, { loader: "ts", sourcemap: true }) : null,
    };
    const bundle = await rollup({
      input: join(folder, "main.js"),
      onwarn: ({ message }) => warnings.push(message),
      plugins: [
        nodeResolve(),
        typeScript,
        signTransform,
        plugins.rollup({ root: folder, ...options }),
        terser(),
      ],
    });
    await bundle.write({ file: join(folder, "out/main.mjs"), sourcemap: true });
    await bundle.close();
    return warnings;
  },

  async vite(folder, options) {
    const warnings = [];
    await vite.build({
      root: folder,
      configFile: false,
      logLevel: "silent",
      plugins: [signTransform, plugins.vite(options)],
      build: {
        outDir: "out",
        sourcemap: true,
        rolldownOptions: {
          input: join(folder, "main.js"),
          output: { entryFileNames: "main.mjs" },
          onwarn: ({ message }) => warnings.push(message),
        },
      },
    });
    return warnings;
  },

  async webpack(folder, options, more = {}) {
    const config = {
      mode: "production",
      context: folder,
      entry: "./main.js",
      devtool: "source-map",
      output: { path: join(folder, "out"), filename: "main.mjs" },
      module: {
        rules: [{ test: /\.ts$/, loader: join(folder, "ts-loader.cjs") }, {
          test: /new\.js$/,
          loader: join(folder, "sign-loader.cjs"),
        }],
      },
      plugins: [plugins.webpack(options)],
      ...more,
    };
    const stats = await new Promise((resolve, reject) =>
      webpack(config, (error, stats) => error ? reject(error) : resolve(stats))
    );
    const { errors, warnings } = stats.toJson({ all: false, errors: true, warnings: true });
    if (errors.length) throw new Error(errors[0].message);
    return warnings.map(({ message }) => message);
  },
};

const app = {
  "main.js": `import "./aspects.js";
    import { fail, UserService } from "./src/users.ts";
    import { left } from "./src/left.js";
    import { price } from "./src/price.js";
    const users = new UserService();
    users.login("ada", "hunter2");
    try { console.log(users.purge()); } catch (error) { console.log(error.message); }
    console.log(left(), price(2));
    try { fail(); } catch (error) { console.log(/src\\/users.ts:\\d+:\\d+/.exec(error.stack)[0]); }`,
  "aspects.js": `import { before, createBus } from "callweave";
    import { snapshotCall } from "callweave/snapshot";
    import { weave } from "callweave/weave";
    const bus = createBus();
    weave(bus);
    before(bus, "*Service.purge", () => { throw new Error("denied"); });
    before(bus, ["login", "double"], (call) =>
      console.log(call.name, call.method, JSON.stringify(snapshotCall(call).args)));
    before(bus, "left", () => console.log("woven"), { required: false });`,
  "src/users.ts": `interface Session { user: string }

export class UserService {
  login(user: string, password: string): Session | undefined {
    return password ? { user } : undefined;
  }
  purge(): string { return "purged"; }
}
export function fail(): never { throw Error("failed"); }`,
  "src/price.js": "const double = (amount) => amount * 2;\nexport const price = (n) => double(n);",
  "src/left.js": "export function left() { return 1; }",
  // A stand-in for ts-loader, which hands its input's map on as that does.
  "ts-loader.cjs": `module.exports = function (code, input) {
    const link = input ? "\\n//# sourceMappingURL=data:application/json;base64," + btoa(JSON.stringify(input)) : "";
    const { transformSync } = require(${JSON.stringify(join(root, "node_modules/esbuild"))});
    const output = transformSync(code + link, { loader: "ts", sourcemap: true, sourcefile: this.resourcePath });
    this.callback(null, output.code, JSON.parse(output.map));
  };`,
};

const runBundle = (folder) =>
  run(folder, process.execPath, ["--enable-source-maps", "out/main.mjs"]);

for (const [name, bundle] of Object.entries(bundlers)) {
  test(`${name}: pointcuts, masking and places in the source survive minifying`, () =>
    inProject(app, async (folder) => {
      assert.deepEqual(await bundle(folder, { include: ["src"], exclude: ["**/left.js"] }), []);
      const code = readFileSync(join(folder, "out/main.mjs"), "utf8");
      assert.doesNotMatch(code, /class UserService|login\(user|@babel|picomatch/);
      assertPrints(await runBundle(folder), [
        `src.users.UserService login {"user":"ada","password":"***"}`,
        "denied",
        `src.price double {"amount":2}`,
        "1 4",
        "src/users.ts:9:39",
      ]);
    }));

  test(`${name}: a glob that matches nothing fails the build`, () =>
    inProject(app, (folder) =>
      assert.rejects(
        bundle(folder, { include: ["src", "lib"] }),
        /Cannot weave: include "lib" matches no/,
      )));

  test(`${name}: a file that cannot be parsed fails the build, and is left to other plugins once excluded`, () =>
    inProject({
      "main.js": `import "./src/new.js";`,
      "src/new.js": "console.log(§);",
      "src/old.js": "",
      "sign-loader.cjs": `module.exports = (code) => code.replace("§", "1");`,
    }, async (folder) => {
      await assert.rejects(
        bundle(folder, { include: "src" }),
        /Cannot weave src\/new\.js: .*Exclude it/,
      );
      const warnings = await bundle(folder, { include: "src", exclude: "src/new.js" });
      assert.doesNotMatch(warnings.join(), /woven|weave/);
    }));
}

test("esbuild: an included file that an earlier plugin takes fails the build", () =>
  inProject({ "main.js": `import "./src/new.js";`, "src/new.js": "" }, (folder) =>
    assert.rejects(
      bundlers.esbuild(folder, { include: "src" }, [signLoader]),
      /Cannot weave src\/new\.js: another plugin loaded it/,
    )));

test("webpack: its cache on disk does not outlive a change of globs", () =>
  inProject(app, async (folder) => {
    const cache = { type: "filesystem", cacheDirectory: join(folder, "cache") };
    const isDenied = async (exclude) => {
      await bundlers.webpack(folder, { include: "src", exclude }, {
        cache,
        optimization: { minimize: false },
      });
      return (await runBundle(folder)).stdout.includes("denied");
    };
    assert.deepEqual([await isDenied("**/users.ts"), await isDenied([])], [false, true]);
  }));

const compiled = esbuild.transformSync("export class MailService { purge() {} }", {
  sourcefile: "../src/mail.ts",
  sourcemap: "external",
});

test("Vitest runs woven code, compiled too, and leaves a file that is imported as text", () =>
  inProject(app, async (folder) => {
    symlinkSync(join(root, "node_modules/vitest"), join(folder, "node_modules/vitest"));
    writeFiles(folder, {
      "vitest.config.mjs": `import { vite } from "callweave/plugin";
        export default { plugins: [vite({ include: "src" })], test: { setupFiles: "./aspects.js" } };`,
      "lib/mail.js": `${compiled.code}//# sourceMappingURL=mail.js.map\n`,
      "lib/mail.js.map": compiled.map,
      "typo.test.js": `import { expect, test } from "vitest";
        import { before, createBus } from "callweave";
        import { weave } from "callweave/weave";
        import { UserService } from "./src/users.ts";
        const bus = createBus();
        weave(bus);
        before(bus, "price.duoble", () => {});
        test("typo", () => expect(() => new UserService().login()).toThrow("duoble"));`,
      // The guard on "double" selects a module that this file does not import.
      "users.test.js": `import { expect, test } from "vitest";
        import { UserService } from "./src/users.ts";
        import { MailService } from "./lib/mail.js";
        import text from "./src/left.js?raw";
        test("guard", () => expect(() => new UserService().purge()).toThrow("denied"));
        test("compiled", () => expect(() => new MailService().purge()).toThrow("denied"));
        test("text", () => expect(text).toBe(${JSON.stringify(app["src/left.js"])}));`,
    });
    const { code, stdout, stderr } = await run(folder, binary("vitest"), ["run"]);
    assert.equal(code, 0, stdout + stderr);
    assert.match(stdout, /Tests +4 passed/);
  }));

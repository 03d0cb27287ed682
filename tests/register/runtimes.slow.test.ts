import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { everyday, further, typedFiles, typedOutput } from "./scenarios.ts";
import { aspectsFile, assertPrints, binary, hostOf, inProject, run, runWoven } from "./support.ts";

const tsx = ["--import", import.meta.resolve("tsx")];
const newerNode = execFileSync(process.execPath, [
  ...tsx,
  "--import",
  import.meta.resolve("../durable/newer-node/switch.ts"),
  "--eval",
  "console.log(process.execPath)",
], { encoding: "utf8" }).trim();

const hosts = {
  "Node": hostOf("node", process.execPath),
  "a newer Node": hostOf("node", newerNode),
  "Deno": hostOf("deno", binary("deno")),
  "Bun": hostOf("bun", binary("bun")),
};

for (const [name, host] of Object.entries(hosts)) {
  // `npm test` runs the everyday ones on the other three.
  const scenarios = name === "a newer Node" ? { ...everyday, ...further } : further;
  for (const [title, scenario] of Object.entries(scenarios)) {
    test(`${name}: ${title}`, () => scenario(host));
  }

  const isNode = host.name === "node";
  test(`${name}: TypeScript and JSX are woven and keep their lines`, async () => {
    assertPrints(await runWoven(host, typedFiles, { before: isNode ? tsx : [] }), typedOutput);
  });

  if (isNode) {
    test(`${name}: TypeScript that tsx runs as CommonJS is woven and keeps its lines`, async () => {
      const result = await runWoven(host, {
        "app.ts": `import { Cart } from "./src/cart";
          try { new Cart(1).add("A-7"); } catch (error) { console.log(/cart.ts:\\d+:\\d+/.exec(error.stack)[0]); }`,
        "src/cart.ts": typedFiles["src/cart.mts"],
      }, { before: tsx });
      assertPrints(result, ["src.cart.Cart.add", "cart.ts:5:15"]);
    });

    test(`${name}: with tsx after the aspects file, each module is woven`, async () => {
      assertPrints(await runWoven(host, typedFiles, { after: tsx }), typedOutput);
    });

    test(`${name}: a comment opts code out, though tsx drops it`, async () => {
      const files = {
        "app.mts":
          `import { a } from "./src/a.mts"; import { b, c } from "./src/b.mts"; a(); b(); c();`,
        "src/a.mts": "// callweave-ignore-file\nexport function a(): void {}",
        "src/b.mts":
          "/* callweave-ignore */ export const c = () => {}; export function b(): void {}",
      };
      assertPrints(await runWoven(host, files, { after: tsx }), ["src.b.b"]);
      assertPrints(await runWoven(host, files, { before: tsx }), ["src.b.b"]);
    });

    test(`${name}: a file that a later loader reads for itself is woven`, async () => {
      const files = {
        "app.mjs": `import { a } from "./src/a.mjs"; a();`,
        "src/a.mjs": "export function a() {}",
        "loader.mjs": `import { readFileSync } from "node:fs";
          export const load = (url, context, next) => url.endsWith("a.mjs")
            ? { format: "module", source: readFileSync(new URL(url)), shortCircuit: true }
            : next(url, context);`,
        "thread.mjs":
          `import { register } from "node:module"; register("./loader.mjs", import.meta.url);`,
        "sync.mjs": `import Module from "node:module"; import { load } from "./loader.mjs";
          Module.registerHooks?.({ load });`,
      };
      for (const later of ["./thread.mjs", "./sync.mjs"]) {
        assertPrints(await runWoven(host, files, { after: ["--import", later] }), ["src.a.a"]);
      }
    });

    test(`${name}: Mocha, which tries require() on ES modules, runs woven code`, () =>
      inProject({
        "package.json": `{ "type": "module" }`,
        "aspects.mjs": aspectsFile(),
        "test/a.js": `import { a } from "../src/a.js"; it("calls", () => a());`,
        "src/a.js": "export function a() {}",
      }, async (folder) => {
        const args = ["--import", "./aspects.mjs", binary("_mocha")];
        const { code, stdout, stderr } = await run(folder, host.command, args);
        assert.deepEqual([code, stderr], [0, ""]);
        assert.match(stdout, /src\.a\.a[^]*1 passing/);
      }));
  }

  test(`${name}: processes that start together share a cache, which the next start reads`, () =>
    inProject({
      "app.mjs": `import { a } from "./src/a.mjs"; a();`,
      "aspects.mjs": aspectsFile(`{ include: "src", cache: "kept" }`),
      "src/a.mjs": "export function a() {}",
    }, async (folder) => {
      const args = [...host.flags, host.preload, "./aspects.mjs", "app.mjs"];
      const start = async () => assertPrints(await run(folder, host.command, args), ["src.a.a"]);
      const entries = () =>
        readdirSync(join(folder, "kept")).map((name) => statSync(join(folder, "kept", name)).ino);
      await Promise.all([start(), start()]);
      const written = entries();
      assert.equal(written.length, 1);
      await start();
      assert.deepEqual(entries(), written);
    }));
}

test("a worker on Node is woven by the aspects file that it inherits", async () => {
  const result = await runWoven(hosts.Node, {
    "app.mjs": `import { Worker } from "node:worker_threads"; new Worker("./src/job.mjs");`,
    "src/job.mjs": "function job() {}\njob();",
  });
  assertPrints(result, ["src.job.job"]);
});

test("Deno with leave only to read weaves, and says what it cannot check", async () => {
  const flags = ["run", "--no-lock", "--no-prompt", "--allow-read"];
  const result = await runWoven({ ...hosts.Deno, flags }, {
    "app.mjs": `import { a } from "./src/a.mjs"; a();`,
    "src/a.mjs": "export function a() {}",
  });
  assertPrints(result, ["src.a.a"]);
  assert.match(result.stderr, /Cannot tell if an included module loaded before.*--allow-sys/);
});

test("a CommonJS aspects file works by --require, with no await", () =>
  inProject({
    "app.mjs": `import { a } from "./src/a.mjs"; import { b } from "./src/b.cjs"; a(); b();`,
    "aspects.cjs": `const { before, createBus } = require("callweave");
      require("callweave/register").register({ include: "src" });
      const bus = createBus();
      require("callweave/weave").weave(bus);
      before(bus, "*", (call) => console.log(call.method));`,
    "src/a.mjs": "export function a() {}",
    "src/b.cjs": "exports.b = function b() {};",
  }, async (folder) => {
    for (const { command } of [hosts.Node, hosts["a newer Node"]]) {
      assertPrints(await run(folder, command, ["--require", "./aspects.cjs", "app.mjs"]), [
        "a",
        "b",
      ]);
    }
  }));

// Modules call functions as they load, which is often before the guarded module has.
import assert from "node:assert/strict";
import { test } from "node:test";
import { join } from "node:path";
import { build } from "esbuild";
import { esbuild } from "../../src/weaving/plugin/mod.ts";
import { assertPrints, currentHost, inProject, run, runWoven } from "./support.ts";

const app = {
  "src/main.mjs": `import "./config.mjs";
    import { purge } from "./services/accounts.mjs";
    purge();`,
  "src/config.mjs": `function read() { console.log("read"); } read();`,
  "src/services/accounts.mjs": `export function purge() { console.log("purged"); }`,
};

const aspects = (guard, first = "") =>
  `import { aspect, before, createBus } from "callweave";
  import { pointcut } from "callweave/pointcut";
  import { weave } from "callweave/weave";
  ${first}
  export const bus = createBus();
  weave(bus);
  const guard = () => console.log("guarded");
  ${guard};`;

const registering = `import { register } from "callweave/register";
  await register({ include: ["src"] });`;
const runWith = (guard) =>
  runWoven(currentHost, { ...app, "aspects.mjs": aspects(guard, registering) });

test("a guard may select a function whose module has yet to load", async () => {
  const guards = [
    `before(bus, "accounts.purge", guard)`,
    `before(bus, "services.*.*", guard)`,
    `before(bus, pointcut("execution(* purge(..))"), guard)`,
    `before(bus, "accounts.purge", guard); aspect({ start() {} }, { bus }).start()`,
  ];
  for (const result of await Promise.all(guards.map(runWith))) {
    assertPrints(result, ["read", "guarded", "purged"]);
  }
});

test("a misspelled guard still stops the first call", async () => {
  const { code, stdout, stderr } = await runWith(`before(bus, "acounts.purge", guard)`);
  assert.deepEqual([code, stdout], [1, ""]);
  assert.match(stderr, /no method matches "acounts\.purge"/);
});

test("in a bundle, such a guard is refused unless it says required: false", async () => {
  const runBundled = (options) =>
    inProject({
      ...app,
      "aspects.mjs": aspects(`before(bus, "accounts.purge", guard, ${options})`),
      "entry.mjs": `import "./aspects.mjs"; import "./src/main.mjs";`,
    }, async (folder) => {
      await build({
        absWorkingDir: folder,
        entryPoints: ["entry.mjs"],
        outfile: join(folder, "bundle.mjs"),
        bundle: true,
        format: "esm",
        packages: "external",
        plugins: [esbuild({ include: ["src"] })],
      });
      return run(folder, currentHost.command, [...currentHost.flags, "bundle.mjs"]);
    });
  assert.match((await runBundled("{}")).stderr, /"accounts\.purge".* say required: false/);
  assertPrints(await runBundled("{ required: false }"), ["read", "guarded", "purged"]);
});

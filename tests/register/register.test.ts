import assert from "node:assert/strict";
import { test } from "node:test";
import { register } from "../../src/weaving/register/mod.ts";
import { everyday } from "./scenarios.ts";
import { aspectsFile, assertPrints, currentHost, inFolder, inProject, run } from "./support.ts";

for (const [title, scenario] of Object.entries(everyday)) test(title, () => scenario(currentHost));

test("register refuses wrong options, and globs that select nothing", () =>
  inFolder({ "src/a.js": "", "docs/a.md": "" }, async (root) => {
    for (
      const [options, message] of [
        [undefined, /^Cannot register: options must be an object/],
        [{ root }, /include must be a glob or an array of globs/],
        [{ root, include: [] }, /include must hold a glob/],
        [{ root, include: [/src/] }, /include must hold globs/],
        [{ root, include: ["src", "!src/a.js"] }, /include must hold no glob that starts with "!"/],
        [{ root, include: "src", excludes: [] }, /may hold include, exclude.*"excludes"/],
        [{ root, include: "src", cache: 1 }, /expected the path of a folder/],
        [{ root, include: ["src", "docs"] }, /include "docs" matches no JavaScript or TypeScript/],
        [{ root, include: "src", exclude: "**/*.js" }, /exclude leaves out every file/],
      ]
    ) await assert.rejects(register(options), { message });
  }));

test("the npm package loads the parser only for a file that is not in the cache", () =>
  inProject({
    "aspects.mjs": aspectsFile(`{ include: ["node_modules/cart"] }`),
    "node_modules/cart/index.js": "exports.add = function add() {};",
    "app.cjs": `require("cart").add();
      console.log(Object.keys(require.cache).some((path) => /@babel.parser/.test(path)));`,
  }, async (folder) => {
    const { command, flags, preload } = currentHost;
    for (const hasParser of ["true", "false"]) {
      const result = await run(folder, command, [...flags, preload, "./aspects.mjs", "app.cjs"]);
      assertPrints(result, ["node_modules.cart.index.add", hasParser]);
      assert.equal(result.stderr, "");
    }
  }));

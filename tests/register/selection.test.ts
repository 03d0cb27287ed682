import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import { createSelector, findIncluded } from "../../src/weaving/register/selection.ts";
import { inFolder } from "./support.ts";

const paths = [
  "a.js",
  "b1.mjs",
  "bx.mjs",
  "src/a.ts",
  "src/a.d.ts",
  "src/a.css",
  "src/[id]/b.tsx",
  "src/i/c.js",
  "src/app/(shop)/d.jsx",
  "src/app/shop/e.js",
  "src/.cache/f.js",
  "node_modules/p/g.js",
  "node_modules/p/node_modules/q/h.js",
];
// The root's own name is no pattern.
const inTree = (use) =>
  inFolder(
    Object.fromEntries([...paths.map((path) => [`r[1]/${path}`, ""]), ["lib/z.js", ""]]),
    (folder) => use(join(folder, "r[1]")),
  );
const found = (root, include, ...exclude) =>
  Object.values(findIncluded({ root, include: [include], exclude })).sort().join(" ");

test("globs select source files, and skip packages and dot folders unless they are named", () =>
  inTree((root) => {
    symlinkSync(join(root, "src"), join(root, "src/loop"));
    const src = "src/[id]/b.tsx src/a.ts src/app/(shop)/d.jsx src/app/shop/e.js src/i/c.js";
    assert.equal(found(root, "**"), `a.js b1.mjs bx.mjs ${src}`);
    for (const glob of ["./src/", "src/**", "s*", join(root, "src")]) {
      assert.equal(found(root, glob), src);
    }
    assert.equal(found(root, "**/a.{js,ts}"), "a.js src/a.ts");
    assert.equal(found(root, "*.js"), "a.js");
    assert.equal(found(root, "*.mjs", "b[0-9].mjs"), "bx.mjs");
    assert.equal(found(root, "b[!0-9].mjs"), "bx.mjs");
    assert.equal(found(root, "@(a|b1).*"), "a.js b1.mjs");
    assert.equal(found(root, "src", "src/[id]", "**/app"), "src/a.ts src/i/c.js");
    assert.equal(found(root, "**/(shop)"), "src/app/(shop)/d.jsx");
    assert.equal(found(root, "**/.cache"), "src/.cache/f.js");
    assert.equal(found(root, "**/node_modules/p/**"), "node_modules/p/g.js");
    assert.equal(found(root, "node_modules/p"), "node_modules/p/g.js");
    assert.equal(found(root, "{a.js,../lib}"), "../lib/z.js a.js");
    assert.throws(() => found(root, "{a,b}".repeat(9)), /over 256 alternatives/);
  }));

test("a linked file or folder is known by its real path, and named by its link", () =>
  inTree((root) => {
    const real = join(root, "../lib/z.js");
    symlinkSync(join(root, "../lib"), join(root, "node_modules/linked"));
    symlinkSync(real, join(root, "src/i/link.js"));
    const selection = { root, include: ["node_modules/linked"], exclude: [] };
    for (const path of [real, join(root, "node_modules/linked/z.js")]) {
      assert.equal(createSelector(selection).nameOf(path), "node_modules/linked/z.js");
    }
    const files = findIncluded({ ...selection, include: ["src/i"] });
    assert.equal(files[real], "src/i/link.js");
  }));

test("the walk finds just the files that the hooks select", () =>
  inTree((root) => {
    const part = fc.constantFrom("**", "*", "src", "app", "node_modules", "p", ".*", "*.js", "?");
    const glob = fc.array(part, { minLength: 1, maxLength: 4 }).map((parts) => parts.join("/"));
    const property = fc.property(glob, fc.array(glob, { maxLength: 1 }), (include, exclude) => {
      const selection = { root, include: [include], exclude };
      const { nameOf } = createSelector(selection);
      const selected = paths.flatMap((path) => nameOf(join(root, path)) ?? []).sort();
      if (selected.length) assert.equal(found(root, include, ...exclude), selected.join(" "));
      else assert.throws(() => findIncluded(selection), /matches no|leaves out every/);
    });
    fc.assert(property, { seed: 13, numRuns: 200 });
  }));

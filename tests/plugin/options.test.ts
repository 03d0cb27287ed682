import assert from "node:assert/strict";
import { test } from "node:test";
import * as plugins from "../../src/weaving/plugin/mod.ts";
import { inFolder } from "../register/support.ts";

test("a component whose script has functions is refused until it is excluded", async () => {
  const components = {
    vue: `<script setup lang="ts" generic="T extends A<B>">function remove(id: T) {}</script>`,
    svelte: "<script>const remove = () => {};</script><button onclick={remove} />",
    astro: "---\nfunction remove() {}\n---\n<p />",
  };
  for (const [extension, text] of Object.entries(components)) {
    const files = { "src/a.js": "", "src/Plain.vue": "<script>const a = 1</script>" };
    await inFolder({ ...files, [`src/Users.${extension}`]: text }, (root) => {
      const start = (exclude) => plugins.vite({ root, include: "src", exclude }).buildStart();
      assert.throws(start, new RegExp(`Cannot weave src/Users.${extension}: .* exclude "\\*\\*/`));
      start(`**/Users.${extension}`);
    });
  }
});

test("each plugin refuses wrong options as it is made", () => {
  for (const plugin of Object.values(plugins)) {
    assert.throws(() => plugin({}), /^TypeError: Cannot weave: include must be a glob or an array/);
    assert.throws(
      () => plugin({ include: "src", cache: false }),
      /may hold include, exclude, root/,
    );
  }
});

import assert from "node:assert/strict";
import { test } from "node:test";
import * as plugins from "../../src/weaving/plugin/mod.ts";

test("each plugin refuses wrong options as it is made", () => {
  for (const plugin of Object.values(plugins)) {
    assert.throws(() => plugin({}), /^TypeError: Cannot weave: include must be a glob or an array/);
    assert.throws(
      () => plugin({ include: "src", cache: false }),
      /may hold include, exclude, root/,
    );
  }
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { join } from "node:path";
import { build, stop } from "esbuild";
import { root, sourceOf } from "../support/runtime.ts";

test("log bundles for a browser, and snapshot imports no package but valibot", async () => {
  const inputsOf = async (entry) => {
    const options = { bundle: true, write: false, metafile: true, absWorkingDir: root };
    const entryPoints = [join(root, sourceOf(entry))];
    const { metafile } = await build({ ...options, entryPoints, platform: "browser" });
    return Object.keys(metafile.inputs);
  };
  try {
    assert.ok((await inputsOf("log")).some((file) => file.includes("default-logger")));
    const inputs = await inputsOf("snapshot");
    assert.deepEqual(
      inputs.filter((file) => !/^src\/(?:support|core)\/|\/valibot\//.test(file)),
      [],
    );
  } finally {
    await stop();
  }
});

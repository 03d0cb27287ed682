import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { build } from "esbuild";
import { root } from "../support/runtime.ts";

const program = `
  import { aspect } from "./mod.ts";
  import { cached, callMetrics } from "./src/aspects/mod.ts";

  let [runs, calls] = [0, 0];
  const instrument = () => ({ add: () => calls++, record() {} });
  const meter = { createCounter: instrument, createHistogram: instrument };
  const find = aspect(async (id) => {
    await null;
    return ++runs === 1 ? await find(id) : id;
  }, { use: [cached({ maxWaitMs: 5 }), callMetrics({ meter })] });
  find(7).then(async (id) => done([id, await find(7), runs, calls].join())).catch(done);
`;

/** What the `browser` field of package.json does to the built files. */
const browserHost = {
  name: "browser host",
  setup: ({ onResolve }) =>
    onResolve(
      { filter: /\/host\/mod\.ts$/ },
      () => ({ path: join(root, "src/support/host/browser.ts") }),
    ),
};

test("a bundle for a browser works, and maxWaitMs frees a call that waits for itself", async () => {
  const { outputFiles: [{ text }] } = await build({
    stdin: { contents: program, resolveDir: root },
    bundle: true,
    write: false,
    platform: "browser",
    plugins: [browserHost],
  });
  const answer = await new Promise((done) =>
    runInNewContext(text, { done, setTimeout, clearTimeout, performance })
  );
  assert.equal(answer, "7,7,2,3");
});

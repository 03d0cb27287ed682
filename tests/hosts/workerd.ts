import { isBuiltin } from "node:module";
import { join } from "node:path";
import { root } from "../support/runtime.ts";

export const recent = "2026-04-01";
/** The first date at which `nodejs_compat` gives a `process`. It has no WeakRef. */
export const oldest = "2024-09-23";

/** With wrangler's settings, but without its polyfills. wrangler.slow.test.ts has those. */
export async function bundle(name) {
  const { build } = await import("esbuild");
  const builtins = {
    name: "builtins",
    setup: (build) =>
      build.onResolve({ filter: /^node:|^cloudflare:/ }, ({ path }) => ({
        external: true,
        sideEffects: !isBuiltin(path),
      })),
  };
  const { outputFiles: [output] } = await build({
    entryPoints: [join(root, "tests/hosts/fixtures", name)],
    bundle: true,
    format: "esm",
    target: "es2024",
    conditions: ["workerd", "worker", "browser"],
    keepNames: true,
    plugins: [builtins],
    write: false,
  });
  return output.text;
}

/** Calls `use` with a Worker that runs `code` in the real workerd: miniflare's, or `binary`. */
export async function withWorker({ code, date, flags, binary }, use) {
  if (binary) process.env.MINIFLARE_WORKERD_PATH = binary;
  const { Miniflare } = await import("miniflare");
  const printed = [];
  const miniflare = new Miniflare({
    cf: false,
    modules: [{ type: "ESModule", path: "worker.js", contents: code }],
    compatibilityDate: date,
    compatibilityFlags: flags,
    durableObjects: /\bRoom\b/.test(code) ? { rooms: "Room" } : {},
    handleStructuredLogs: ({ message }) => void printed.push(message),
  });
  const fetch = (path, init) =>
    miniflare.dispatchFetch(`http://localhost${path}`, {
      signal: AbortSignal.timeout(60_000),
      ...init,
    });
  async function ask(path) {
    const response = await fetch(path);
    if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
    return response.json();
  }
  try {
    return await use({ fetch, ask, printed });
  } finally {
    if (binary) delete process.env.MINIFLARE_WORKERD_PATH;
    await miniflare.dispose();
  }
}

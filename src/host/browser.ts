// Stands in for mod.ts in a bundle for a browser.
import type * as Host from "./mod.ts";

interface Globals {
  process?: { getBuiltinModule?(name: string): Partial<typeof Host> | undefined };
}

/** wrangler also bundles for a browser, and there the real thing can be had without an import. */
function builtin<Name extends keyof typeof Host>(module: string, name: Name): (typeof Host)[Name] {
  const real = (globalThis as Globals).process?.getBuiltinModule?.(module)?.[name];
  return real ?? refuse as never;
}

/** No arrow function, since it is also called with `new`. */
function refuse(): never {
  throw new TypeError(
    "Cannot follow a call across await: this host has no AsyncLocalStorage, which transactions " +
      "and policies need. They do not run in a browser. On Cloudflare Workers, set nodejs_compat " +
      "and a compatibility date from 2024-09-23",
  );
}

export const AsyncLocalStorage: typeof Host.AsyncLocalStorage = /* @__PURE__ */ builtin(
  "node:async_hooks",
  "AsyncLocalStorage",
);
export const AsyncResource: typeof Host.AsyncResource = /* @__PURE__ */ builtin(
  "node:async_hooks",
  "AsyncResource",
);
export const clearTimeout: typeof Host.clearTimeout = /* @__PURE__ */ builtin(
  "node:timers",
  "clearTimeout",
);
export const setImmediate: typeof Host.setImmediate = /* @__PURE__ */ builtin(
  "node:timers",
  "setImmediate",
);
export const setTimeout: typeof Host.setTimeout = /* @__PURE__ */ builtin(
  "node:timers",
  "setTimeout",
);

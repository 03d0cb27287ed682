// The `node:` imports of all that `callweave/aspects` reaches. A bundler resolves every import before
// it drops what is unused, so package.json's `browser` field swaps this file for browser.ts.
export { AsyncLocalStorage, AsyncResource } from "node:async_hooks";
export { clearTimeout, setImmediate, setTimeout } from "node:timers";

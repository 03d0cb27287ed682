// The `node:` imports of all that `callweave/aspects` reaches. A bundler resolves every import before
// it drops what is unused, so in the npm package edge.ts or browser.ts takes this file's place.
export { AsyncLocalStorage, AsyncResource } from "node:async_hooks";
export { clearTimeout, setImmediate, setTimeout } from "node:timers";

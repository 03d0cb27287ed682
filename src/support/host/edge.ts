// Stands in for mod.ts on Cloudflare Workers and their like, which may have no `node:timers`.
export { AsyncLocalStorage, AsyncResource } from "node:async_hooks";
export { clearTimeout, setImmediate, setTimeout } from "./browser.ts";

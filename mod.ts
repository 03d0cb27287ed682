/**
 * The core: `aspect`, advice, the typed bus and call events. It runs on Deno, Bun, Node and in
 * browsers.
 *
 * @module
 */
export * from "./src/core/mod.ts";

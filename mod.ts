/**
 * `aspect`, advice, the typed bus and call events: `callweave/core`, and all that lets it reach
 * functions, nested clients and lazy results. It runs on Deno, Bun, Node and in browsers.
 *
 * @module
 */
export * from "./src/reach/mod.ts";

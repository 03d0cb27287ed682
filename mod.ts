/**
 * Advice, the typed bus and call events, for Deno, Bun, Node and browsers.
 *
 * @module
 */
export * from "./src/reach/mod.ts";

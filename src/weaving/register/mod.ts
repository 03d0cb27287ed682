/**
 * Rewrites modules for `callweave/weave` as Node, Deno or Bun loads them.
 *
 * @module
 */
export type { WeaveFilesOptions } from "./options.ts";
export { register, type RegisterOptions } from "./register.ts";

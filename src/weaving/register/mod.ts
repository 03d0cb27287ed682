/**
 * Rewrites modules as Node, Deno or Bun loads them, so that `callweave/weave` can advise their
 * functions.
 *
 * @module
 */
export type { WeaveFilesOptions } from "./options.ts";
export { register, type RegisterOptions } from "./register.ts";

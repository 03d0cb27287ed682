/**
 * Joins woven code to a bus. It runs in any membership, and loads no parser: `callweave/register` and
 * `callweave/plugin` do the rewriting.
 *
 * @module
 */
export { weave } from "./weave.ts";

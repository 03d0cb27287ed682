/**
 * Connects code that `callweave/register` or `callweave/plugin` has rewritten to a bus.
 *
 * @module
 */
export { weave } from "./weave.ts";

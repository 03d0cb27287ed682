import { fromClients } from "./clients.ts";
import { forEachRule } from "./rules.ts";

export { heldOut } from "./held-out.ts";
export { score } from "./labels.ts";
export { forEachRule };

/** Names repeat between the two files, so the second's get a prefix. */
export const tuning = {
  ...forEachRule,
  ...Object.fromEntries(
    Object.entries(fromClients).map(([name, build]) => [`client ${name}`, build]),
  ),
};

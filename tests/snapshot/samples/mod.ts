import { fromClients } from "./clients.ts";
import { forEachRule } from "./rules.ts";
import { fromServices } from "./services.ts";

export { heldOut, heldOutCalls } from "./held-out.ts";
export { score } from "./labels.ts";
export { logged } from "./logged.ts";
export { forEachRule };

const prefixed = (prefix, samples) =>
  Object.fromEntries(Object.entries(samples).map(([name, build]) => [`${prefix} ${name}`, build]));

/** Names repeat between the files. */
export const tuning = {
  ...forEachRule,
  ...prefixed("client", fromClients),
  ...prefixed("service", fromServices),
};

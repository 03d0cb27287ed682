// A process may hold several copies of the package: CommonJS beside ESM, or one in each of a
// framework's bundles. They work as one by keeping their state in one place.
import { refuse } from "./values.ts";

/** Written out because JSR ships no manifest to read at run time. A test keeps it in step. */
export const version = "0.2.0";

/**
 * The state that all copies have under `name`: `own`, if this copy is the first to ask. A copy of
 * another version is refused, since working apart would skip advice or transactions in silence.
 */
export function sharedState<State>(name: string, own: State): State {
  const key = Symbol.for("callweave.copies");
  const states: Map<string, unknown> = Reflect.get(globalThis, key) ??
    new Map([["version", version]]);
  if (states.get("version") !== version) {
    refuse(`load callweave ${version} beside another version of it. Install only one`);
  }
  // This does not throw where the global object is frozen.
  Reflect.set(globalThis, key, states);
  if (!states.has(name)) states.set(name, own);
  return states.get(name) as State;
}

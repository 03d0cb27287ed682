// A process may hold several copies of the package: CommonJS beside ESM, one in each of a
// framework's bundles, or two versions. They work as one by keeping their state in one place.
import { refuse } from "./refuse.ts";

type States = Map<string, { readonly state: unknown; readonly revision: number }>;

/**
 * The state that all copies have under `name`: `own`, if this is the first to ask.
 *
 * Released copies rely on the shape of each state, and of all that can be reached from it, so it
 * may only gain fields. A version that must change one raises its `revision`. The copy that then
 * loads second is refused, since working apart would skip advice or transactions in silence.
 */
export function sharedState<State>(name: string, own: State, revision = 1): State {
  const key = Symbol.for("callweave.copies");
  const states: States = Reflect.get(globalThis, key) ?? new Map();
  // This does not throw where the global object is frozen.
  Reflect.set(globalThis, key, states);
  const first = states.get(name) ?? { state: own, revision };
  if (first.revision !== revision) {
    refuse(`share ${name} with another version of callweave. Install only one`);
  }
  states.set(name, first);
  return first.state as State;
}

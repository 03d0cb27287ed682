// Finds the signals of a call. A key passes over them, so a result that one cut short must not be kept.
import { currentSignal } from "../../support/cancellation/mod.ts";
import { ownValue } from "../../core/values.ts";
import type { Call } from "../../core/mod.ts";
import { isSignal, kindOf, tagOf } from "./plain-data.ts";

/** No key has room for more objects. */
const maxSearched = 50_000;

/** That of a policy, those anywhere in plain data, and the `signal` of any other object there. */
export function signalsOf({ args }: Call): AbortSignal[] {
  const signals = [];
  const found = new Set<object>();
  function note(value: unknown): void {
    if (typeof value === "object" && value !== null && found.size < maxSearched) found.add(value);
  }
  note(currentSignal());
  args.forEach(note);
  for (const object of found) {
    try {
      if (isSignal(object)) signals.push(object);
      else for (const value of contentsOf(object)) note(value);
    } catch {
      // A strict proxy throws at a key that it does not know.
    }
  }
  return signals;
}

function contentsOf(object: object): Iterable<unknown> {
  const kind = kindOf(object);
  if (kind === "Array" || kind === "Set" || kind === "Map") return object as Iterable<unknown>;
  if (kind === "Object" || kind === "Dictionary") return Object.values(object);
  return [tagOf(object) === "Request" ? (object as Request).signal : ownValue(object, "signal")];
}

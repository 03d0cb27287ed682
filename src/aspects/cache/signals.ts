// Finds the AbortSignals of a call. Keys ignore them, so the result of an aborted call is not kept.
import { currentSignal } from "../../support/current-signal.ts";
import { currentScope } from "../../support/context/internal.ts";
import { ownValue } from "../../core/values.ts";
import type { Call } from "../../core/mod.ts";
import { isSignal, kindOf, tagOf } from "./plain-data.ts";

/** No key has room for more objects. */
const maxSearched = 50_000;

/** A policy's signal, and in the arguments and context each signal or `signal` of an instance. */
export function signalsOf({ args }: Call): AbortSignal[] {
  const signals = [];
  const found = new Set<object>();
  function note(value: unknown): void {
    if (typeof value === "object" && value !== null && found.size < maxSearched) found.add(value);
  }
  note(currentSignal());
  note(currentScope()?.context);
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

// What all registrations have in common: an order, and a way to be undone.
import { ensure } from "./values.ts";

// Spelled this way, the type also compiles in a project whose `lib` has no `Symbol.dispose`.
type DisposableWhereKnown = SymbolConstructor extends { readonly dispose: infer Key extends symbol }
  ? { [Dispose in Key]: () => void }
  : unknown;

/** A function that removes a registration. It is safe to call twice, and works with `using`. */
export type Undo = (() => void) & DisposableWhereKnown;

/** The last argument of every registration. */
export interface RegistrationOptions {
  /** Undoes the registration on abort. */
  signal?: AbortSignal;
  /** Lower is further out for advice, and earlier for listeners. Default: 0. */
  order?: number;
}

/**
 * Runs `add`, which returns how to take back what it added, unless the signal has fired. The undo
 * lets go of all that it held once it has run.
 */
export function undoable(signal: AbortSignal | undefined, add: (undo: Undo) => () => void): Undo {
  let remove: (() => void) | undefined;
  const undo = (() => {
    signal?.removeEventListener("abort", undo);
    remove?.();
    remove = undefined;
  }) as Undo;
  undo[Symbol.dispose] = undo;
  if (!signal?.aborted) {
    signal?.addEventListener("abort", undo);
    remove = add(undo);
  }
  return undo;
}

export function orderOf(order: number = 0): number {
  ensure(typeof order === "number" && !Number.isNaN(order), "a number as order", order);
  return order;
}

export const byOrder = (first: { order: number }, second: { order: number }): number =>
  first.order - second.order;

import { ensure } from "./ensure.ts";
import { define } from "./values.ts";

// Spelled this way, the type also compiles in a project whose `lib` has no `Symbol.dispose`.
type DisposableWhereKnown = SymbolConstructor extends { readonly dispose: infer Key extends symbol }
  ? { [Dispose in Key]: () => void }
  : unknown;

/** Undoes a registration. Calling it again does nothing, and `using` calls it for you. */
export type Undo = (() => void) & DisposableWhereKnown;

/** The last argument of every registration. */
export interface RegistrationOptions {
  /** Undoes the registration on abort. */
  signal?: AbortSignal;
  /** Lower is further out for advice and earlier for listeners. The default is 0. */
  order?: number;
}

export function checkOrder(order: unknown = 0): number {
  ensure(typeof order === "number" && !isNaN(order), "register", "order to be a number", order);
  return order;
}

/** Runs `add` unless the signal has fired. The undo lets go of all it held once it has run. */
export function register(signal: AbortSignal | undefined, add: () => () => void): Undo {
  ensure(!signal || signal.addEventListener, "register", "an AbortSignal", signal);
  let remove = signal?.aborted ? undefined : add();
  const undo = (): void => {
    signal?.removeEventListener("abort", undo);
    remove?.();
    remove = undefined;
  };
  signal?.addEventListener("abort", undo);
  // The fallback is the symbol that compilers use for `using` where the runtime has none.
  define(undo, Symbol.dispose ?? Symbol.for("Symbol.dispose"), undo);
  return undo as Undo;
}

import { ensure } from "./ensure.ts";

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

export const byOrder = (first: { order: number }, second: { order: number }): number =>
  first.order - second.order;

/** Runs `add` unless the signal has fired. The undo lets go of all it held once it has run. */
export function register(
  { order = 0, signal }: RegistrationOptions = {},
  add: (order: number, undo: () => void) => () => void,
): Undo {
  ensure(order === +order, "a number as order", order);
  let remove: (() => void) | void;
  const undo = (): void => {
    signal?.removeEventListener("abort", undo);
    remove = remove?.();
  };
  signal?.addEventListener("abort", undo);
  if (!signal?.aborted) remove = add(order, undo);
  (undo as Undo)[Symbol.dispose] = undo;
  return undo as Undo;
}

import { ensure } from "./ensure.ts";
import { checkPointcut } from "./pointcut.ts";
import { checkOrder } from "./registration.ts";
import { type Callable, isFunction, type Members } from "./values.ts";

export const PHASES = ["start", "return", "throw"] as const;
export const ADVICE_KINDS = [
  "around",
  "before",
  "afterReturning",
  "afterThrowing",
  "after",
] as const;

/** One registration of advice or of call listeners. */
export interface Entry {
  readonly kinds?: typeof PHASES | typeof ADVICE_KINDS;
  readonly order: number;
  /** Breaks ties in `order`. */
  readonly sequence: number;
  /** What the user registered. */
  source?: unknown;
  /** Its functions, by their index in `kinds`. */
  handlers: (Callable | undefined)[];
  pointcut?: unknown;
  filter?: Callable;
}

let registrations = 0;

export function createEntry(
  kinds: typeof PHASES | typeof ADVICE_KINDS,
  source: unknown,
  pointcut: unknown,
  order: unknown,
  filter?: Callable,
): Entry {
  const handlers = kinds.map((kind) => {
    const handler = (source as Members | undefined)?.[kind];
    ensure(!handler || isFunction(handler), "register", `${kind} to be a function`, handler);
    return (handler as Callable | undefined)?.bind(source);
  });
  ensure(handlers.some(Boolean), "register", `a function for one of ${kinds.join(", ")}`, source);
  checkPointcut(pointcut);
  const sequence = registrations++;
  return { kinds, order: checkOrder(order), sequence, source, handlers, pointcut, filter };
}

/** Silences an undone entry, and frees what it holds though an idle method still points to it. */
export function release(entry: Entry): void {
  entry.handlers = [];
  entry.source = entry.pointcut = entry.filter = undefined;
}

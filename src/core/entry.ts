import { ensure } from "./ensure.ts";
import { compile, type Selector, type Verdict } from "./pointcut.ts";
import type { MethodInfo } from "./types/aspect.ts";
import { type Callable, isFunction } from "./values.ts";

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
  readonly kinds: typeof PHASES | typeof ADVICE_KINDS;
  readonly pointcut: unknown;
  /** Resolves the pointcut once per method. */
  readonly select: Selector;
  /** Calls the listener for a phase. */
  readonly hear: Callable;
  order: number;
  /** The aspect or the listeners. Undo drops it, since an idle method may still hold the entry. */
  source?: Record<string, Callable | undefined>;
  filter?: Callable;
}

export const createEntry = (
  kinds: Entry["kinds"],
  source: unknown,
  pointcut: unknown,
  order = 0,
  filter?: Callable,
): Entry => {
  const select = compile(pointcut);
  const verdicts = new WeakMap<MethodInfo, Verdict>();
  const entry: Entry = {
    kinds,
    pointcut,
    select: (info) => verdicts.get(info) ?? verdicts.set(info, select(info)).get(info)!,
    hear: (event, phase) => entry.source?.[phase as string]?.(event),
    source: source as Entry["source"],
    order,
    filter,
  };
  const given = kinds.flatMap((kind) => entry.source?.[kind] ?? []);
  ensure(given[0] && given.every(isFunction), "a function as " + kinds.join(" or "), source);
  return entry;
};

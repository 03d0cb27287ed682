import type * as v from "valibot";
import type { Aspect, Pointcut } from "../../core/mod.ts";
import { check } from "./check.ts";
import { optionsOf, unchecked } from "./schemas.ts";

/** Where a ready-made aspect goes. */
export interface Placement<P extends Pointcut = Pointcut> {
  /** The methods that it applies to. */
  readonly pointcut?: P;
  /** Lower is further out. Default: 0. */
  readonly order?: number;
  /** A label for tools that list a method's advice. */
  readonly name?: string;
  /**
   * By default a pointcut that has selected nothing by the first call makes that call throw. `true`
   * makes the set-up throw instead, and `false` allows it, for objects that join later.
   */
  readonly required?: boolean;
}

/** Checks an aspect's own options by `entries`. The core checks those of its placement. */
export function checkAspectOptions(
  action: string,
  options: unknown,
  entries: v.ObjectEntries = {},
  hints?: Readonly<Record<string, string>>,
): void {
  const placement = unchecked(["pointcut", "order", "name", "required"]);
  check(action, optionsOf({ ...placement, ...entries }, hints), options);
}

/** Marks a ready-made guard. The core refuses a set-up in which a self-call would go round it. */
export const asGuard = <Given extends Aspect>(aspect: Given): Given => ({
  ...aspect,
  "~guard": true,
});

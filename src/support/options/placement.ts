import type * as v from "valibot";
import type { Aspect, Pointcut } from "../../core/mod.ts";
import { check } from "./check.ts";
import { optionsOf, unchecked } from "./schemas.ts";

/** Where a ready-made aspect goes. */
export interface Placement<P extends Pointcut = Pointcut> {
  /** The methods to advise. Default: `"*"`. */
  readonly pointcut?: P;
  /** Lower is further out. Default: 0. */
  readonly order?: number;
  /** A label, shown by `explain`. */
  readonly name?: string;
  /**
   * By default, calls throw while the pointcut has selected nothing. `true` throws at set-up
   * instead, and `false` allows it.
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

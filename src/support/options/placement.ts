import type { Aspect, Pointcut } from "../../core/mod.ts";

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

export const placementKeys = ["pointcut", "order", "name", "required"] as const;

/** Marks a ready-made guard. The core refuses a set-up in which a self-call would go round it. */
export const asGuard = <Given extends Aspect>(aspect: Given): Given => ({
  ...aspect,
  "~guard": true,
});

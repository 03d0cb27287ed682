import type { Pointcut } from "../../core/mod.ts";

/** Where a ready-made aspect goes. */
export interface Placement<P extends Pointcut = Pointcut> {
  /** The methods that it applies to. */
  readonly pointcut?: P;
  /** Lower is further out. Default: 0. */
  readonly order?: number;
  /** A label for tools that list a method's advice. */
  readonly name?: string;
  /** Throws where the pointcut selects nothing, also in `use` and on a bus. Set it on a guard. */
  readonly required?: boolean;
}

export const placementKeys = ["pointcut", "order", "name", "required"] as const;

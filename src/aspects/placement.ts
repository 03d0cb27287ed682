import type { Pointcut } from "../core/mod.ts";
import type { OptionChecker } from "../shared/option-checker.ts";

/** Where a ready-made aspect goes. */
export interface Placement<P extends Pointcut = Pointcut> {
  /** The methods that it applies to. */
  readonly pointcut?: P;
  /** Lower is further out. Default: 0. */
  readonly order?: number;
  /** A label for tools that list a method's advice. */
  readonly name?: string;
}

export const placementKeys: readonly string[] = ["pointcut", "order", "name"];

/** As a string, an expression is a method name that nothing has, so `use` would skip the aspect. */
export function refuseBareExpression(check: OptionChecker, pointcut: unknown): void {
  for (const part of [pointcut].flat(16)) {
    const isExpression = typeof part === "string" && /\(.*\)/s.test(part);
    check.that(!isExpression, 'an expression needs pointcut() from "callweave/pointcut"', part);
    const excluded = (part as { not?: unknown } | undefined)?.not;
    if (excluded) refuseBareExpression(check, excluded);
  }
}

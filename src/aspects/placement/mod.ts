// Tells an aspect that was given no pointcut where its user has put it.
import { ownCallOf } from "../../reach/internal.ts";
import type { SteppedMethod } from "../../support/steps.ts";

/**
 * On one `"method"`, as by `@use`; on one `"function"` that was given to `aspect`; or on `"many"`:
 * a whole object, class or bus. Where a user has wrapped `around`, there is no telling.
 */
export function placementOf(
  around: unknown,
  { object, info }: SteppedMethod,
): "method" | "function" | "many" | undefined {
  if (!object) return undefined;
  const own = object.scopes.flatMap(({ registrations }) => [...registrations])
    .filter((each) => each.object === object && each.source?.around === around);
  if (own.some(({ pointcut }) => pointcut === info.method)) return "method";
  return own.length > 0 && info === ownCallOf(object)?.info ? "function" : "many";
}

// Tells an aspect that was given no pointcut where its user has put it.
import type { Callee, Method } from "../../core/internal.ts";

/**
 * On one `"method"`, as by `@use`; on one `"function"` that was given to `aspect`; or on `"many"`:
 * a whole object, class or bus. Where a user has wrapped `around`, there is no telling.
 */
export function placementOf(
  around: unknown,
  callee: Callee,
): "method" | "function" | "many" | undefined {
  const { object } = callee as Partial<Method>;
  if (!object) return undefined;
  const own = [...object.registrations].filter(({ source }) => source?.around === around);
  if (own.some(({ pointcut }) => pointcut === (callee as Method).info.method)) return "method";
  return own.length > 0 && callee === object.ownCall ? "function" : "many";
}

// Whether a method's function runs advice of its own, which a cache around it would skip.
import { sharedState } from "../core/copies.ts";
import { methodOfWrapper } from "../core/method.ts";
import type { Method } from "../core/model.ts";
import { registrationsOn } from "../core/object.ts";
import { matchOf } from "../core/pointcut.ts";

/** A method, or for advice that a user has wrapped only its function. */
export type Callee = Pick<Method, "fn">;

/** The weaver sets `runsAdvice`, which answers for a function that is no wrapper. */
export const wovenCode: { runsAdvice?: (callee: Callee) => boolean } = /* @__PURE__ */ sharedState(
  "reach.wovenCode",
  {},
);

export function runsAdvice(callee: Callee): boolean {
  const inner = methodOfWrapper.get(callee.fn);
  if (!inner) return wovenCode.runsAdvice?.(callee) ?? false;
  return registrationsOn(inner.object).some((each) => !each.listeners && matchOf(each, inner)) ||
    runsAdvice(inner);
}

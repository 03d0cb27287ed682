import type { Aspect, Call } from "../core/mod.ts";
import { hideFromExplain } from "../pointcut/internal.ts";
import type { Key } from "./declarations.ts";
import type { StandIn } from "./stand-in.ts";

let arriving: Call | undefined;

/**
 * On an advised object the declared aspects run among its other advice, in one order. This innermost
 * layer then tells the method's stand-in, which comes next, not to run them again.
 */
export function arrivalAspect(keys: readonly Key[]): Aspect {
  const arrival: Aspect = { name: "decorators", pointcut: keys, order: Infinity, around };
  hideFromExplain(arrival);
  return arrival;
}

const around: Aspect["around"] = (call, proceed) => {
  arriving = call;
  try {
    return proceed();
  } finally {
    arriving = undefined;
  }
};

/** True once for each call, so that a recursive call is advised anew. */
export function hasArrived({ key, wrapper }: StandIn, self: unknown): boolean {
  // A spy may stand in between, and a borrowed method has another `this`.
  if (arriving?.method !== key || arriving.fn !== wrapper && arriving.target !== self) return false;
  arriving = undefined;
  return true;
}

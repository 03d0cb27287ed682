// Tells which function a call runs. `call.fn` does not: the closures of a woven function share one.
import { type Detour, detour, type RoutedCall } from "./step.ts";
import { isObject } from "./values.ts";

export interface WovenDetour extends Detour {
  /** What the function is, if it has no way to itself. Then `fn` is made anew for each call. */
  readonly enclosed?: "function" | "member" | undefined;
}

/** The function whose source text a call runs. */
export const bodyOf = (call: RoutedCall): object => call[detour]?.fn ?? call.fn;

/** With `call.target`, the same for all calls of one closure. Nothing, where there is no telling. */
export function closureOf(call: RoutedCall): object | undefined {
  const way: WovenDetour | undefined = call[detour];
  if (!way?.enclosed) return bodyOf(call);
  // An object has a member once. Sloppy code that is called on nothing gets the global object.
  const isOnOwner = way.enclosed === "member" && isObject(way.self) && way.self !== globalThis;
  return isOnOwner ? call.fn : undefined;
}

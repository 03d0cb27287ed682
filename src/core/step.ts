// A call runs through a chain of steps, each of which hands it on to the next.
import { sharedState } from "./copies.ts";
import type { Aspect, MethodInfo } from "./types/aspect.ts";
import type { Call } from "./types/call.ts";
import type { Callable } from "./values.ts";

/** The rest of a call, from some layer inward. On an `async` method it always gives a promise. */
export type Step = (call: RoutedCall) => unknown;

/** How to reach the function, where that is not a plain call on `call.target`. */
export interface Detour {
  readonly fn: Callable;
  readonly self?: unknown;
  /** Set for `new`. */
  readonly newTarget?: Callable;
  /** What `new` last made. */
  instance?: unknown;
}

/** A symbol, so that the copies which `proceed` makes keep it. */
export const detour: unique symbol = /* @__PURE__ */ Symbol.for("callweave.detour");

export interface RoutedCall extends Call {
  [detour]?: Detour;
}

/**
 * Is told how a call ended, and throws to make it fail. Where `canWait`, a promise that it returns
 * is awaited. It gets the call back, so that it needs no closure for each call.
 */
export type Settle = (call: Call, ok: boolean, value: unknown, canWait: boolean) => unknown;

/** How a step hands back its result. */
export interface Manner {
  /** The method is `async`: it rejects, and never throws. */
  readonly isAsync: boolean;
  /** Gives the value that the caller's promise resolves with. Only the outermost step has it. */
  readonly present?: ((value: unknown) => unknown) | undefined;
  /**
   * The step only watches, and so follows a query builder to the query's end. After-advice gets the
   * builder at once, since it may have to add to it, such as a tenant's filter.
   */
  readonly isWatching?: boolean;
}

/** The method that the steps lead to. Advice that a user has wrapped knows only its function. */
export interface Callee {
  readonly fn: object;
}

/** Makes the step of one aspect on one method. */
export type StepMaker = (next: Step, info: MethodInfo, manner: Manner, callee: Callee) => Step;

/** By the `around` function that each stands behind. */
export const stepMakers: WeakMap<object, StepMaker> = /* @__PURE__ */ sharedState(
  "core.stepMakers",
  new WeakMap(),
);

/**
 * `around` advice that a plan replaces by a step of its own making, which saves the stack three
 * frames and the call a copy. Where a user has wrapped it, it works as any other.
 */
export function aroundAsStep(makeStep: StepMaker): NonNullable<Aspect["around"]> {
  const around: Aspect["around"] = (call, proceed) => {
    const { target, name, method, fn } = call;
    const info = { target, name, method, fn, tags: [], methodTags: [] };
    return makeStep(({ args }) => proceed(args), info, { isAsync: false }, { fn })(call);
  };
  stepMakers.set(around, makeStep);
  return around;
}

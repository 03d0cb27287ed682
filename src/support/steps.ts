// For ready-made aspects, which may put a step of their own into a method's interceptor chain.
import type { Method, ResultOptions, Step } from "../core/internal.ts";
import type { Aspect } from "../core/mod.ts";
import { type Callable, define } from "../core/values.ts";
import { followers } from "./lazy/mod.ts";

/** The method that a step is for. Advice that a user has wrapped does not know its object. */
export type SteppedMethod = Pick<Method, "info" | "fn"> & Partial<Pick<Method, "object">>;

/**
 * `around` advice that a chain replaces by the step which `makeStep` gives. That saves the stack
 * three frames and the call a copy. Where a user has wrapped it, it works as any other.
 */
export function aroundAsStep(
  makeStep: (next: Step, method: SteppedMethod, results: ResultOptions) => Step,
): NonNullable<Aspect["around"]> {
  const around: Aspect["around"] = (call, proceed) => {
    const { target, name, method, fn } = call;
    const info = { target, name, method, fn, tags: [], methodTags: [] };
    const next: Step = ({ args }) => proceed(args);
    return makeStep(next, { info, fn: fn as Callable }, { isAsync: false, followers })(call);
  };
  define(around, "~step", makeStep);
  return around;
}

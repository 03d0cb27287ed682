import { define, isFunction, type Members } from "./values.ts";

/** Runs `work` in some setting, such as a context or a frame, and gives what it gives. */
export type Runner = (work: () => unknown) => unknown;

/**
 * Sends each step of `iterator` through `run`. It is patched rather than wrapped, so that a
 * generator stays a real one, and iterator helpers go through the patch.
 */
export function interceptSteps(iterator: object, run: Runner): void {
  for (const key of ["next", "return", "throw"]) {
    const step = (iterator as Members)[key];
    if (!isFunction(step)) continue;
    define(iterator, key, (...args: unknown[]) => run(() => Reflect.apply(step, iterator, args)));
  }
}

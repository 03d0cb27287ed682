import { isObject } from "../core/internal.ts";

/** An error that is thrown again gets the labels of that throw, not of every throw so far. */
const rewritten = /* @__PURE__ */ new WeakMap<object, { before: string; after: string }>();

/** Runs `work` from functions named `name`. So the engine shows it, even on a frozen error. */
export function runNamed(name: string, work: () => unknown): unknown {
  const result = {
    [name]: () => {
      // No `return work()`: JavaScriptCore drops the frame of a tail call.
      const value = work();
      return value;
    },
  }[name]!.call(undefined);
  if (!isPlainPromise(result)) return result;
  return { [name]: async () => await result }[name]!.call(undefined);
}

/** Awaiting anything else may start it, or lose its members. */
function isPlainPromise(value: unknown): boolean {
  return isObject(value) && Object.getPrototypeOf(value) === Promise.prototype &&
    !Object.getOwnPropertyNames(value).length;
}

/** An engine keeps only the innermost frames, and none from before a timer. This adds the rest. */
export function addToStack(error: unknown, labels: readonly string[]): void {
  try {
    const { stack } = error as Error;
    if (!isObject(error) || typeof stack !== "string") return;
    const known = rewritten.get(error);
    const before = known?.after === stack ? known.before : stack;
    const isShown = (label: string) =>
      before.includes(` at ${label} (`) || before.includes(` at async ${label} (`);
    const added = labels.filter((label) => !isShown(label));
    const after = before + added.map((label) => `\n    at ${label} (withFrame)`).join("");
    if (after !== stack && !Object.isFrozen(error) && Reflect.set(error, "stack", after)) {
      rewritten.set(error, { before, after });
    }
  } catch {
    // What was thrown has no stack that can be read. The call history still shows the label.
  }
}

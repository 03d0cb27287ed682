// A base class's method is reached either from its override, which has run the advice, or by
// `super.save()` in another method, which has not. This tells the two apart by the calls in progress.
// It cannot use AsyncLocalStorage, which a browser lacks. When in doubt, the advice runs.
import { applyFunction, chainOf, isObject, isPlainPromise, type Key } from "../../core/values.ts";
import { sharedState } from "../../core/internal.ts";
import { callsBase, textOfClass } from "./class-text.ts";
import { classOf, type WrappedMethod } from "./declarations.ts";

const calls = /* @__PURE__ */ sharedState("decorators.superCalls", {
  /** The calls that are on the stack, the innermost last. */
  running: [] as { self: object; method: WrappedMethod }[],
  /** By instance: how many calls of each method have returned work that is not finished. */
  pending: new WeakMap<object, Map<WrappedMethod, number>>(),
});

/** Calls a method of `self` that may call one of a base class. A field may get another `receiver`. */
export function callTracked(
  method: WrappedMethod,
  self: unknown,
  receiver: unknown,
  args: unknown[],
): unknown {
  if (!isObject(self)) return applyFunction(method.original, receiver, args);
  calls.running.push({ self, method });
  try {
    const result = applyFunction(method.original, receiver, args);
    const mayOverride = method.isField
      ? classOf(self).wrapped.has(method.key)
      : classOf(self).hasOverrides;
    return mayOverride && isObject(result) ? trackResult(method, self, result) : result;
  } finally {
    calls.running.pop();
  }
}

function trackResult(method: WrappedMethod, self: object, result: object): unknown {
  if (!("then" in result || "next" in result || "subscribe" in result)) return result;
  const pending = calls.pending.get(self) ?? new Map<WrappedMethod, number>();
  const count = (change: number) => void pending.set(method, (pending.get(method) ?? 0) + change);
  calls.pending.set(self, pending);
  count(1);
  // Lazy work, such as a generator, may run at any later time, and so stays pending.
  return isPlainPromise(result) ? result.finally(() => count(-1)) : result;
}

/** Whether the call that has just reached an overridden method `key` comes from its override. */
export function comesFromOverride(self: object, key: Key): boolean {
  const caller = calls.running.filter((call) => call.self === self)
    .map(({ method }) => method)
    .findLast((method) => method.key === key || callsBase(method.text, key));
  if (caller) return caller.key === key;
  const pending = [...calls.pending.get(self) ?? []].filter(([, count]) => count > 0)
    .map(([method]) => method.key);
  return pending.includes(key) &&
    !otherCallersOf(self, key).some(({ name, text }) =>
      // A callback may outlive its method's call, and a method with no wrapper is not tracked.
      pending.includes(name) || text.includes("=>") || !isTracked(self, name, text)
    );
}

const isTracked = (self: object, name: string, text: string): boolean =>
  !!classOf(self).wrapped.get(name)?.some((method) => method.text.endsWith(text));

const otherCallersOf = (self: object, key: Key): { name: string; text: string }[] =>
  chainOf(self).flatMap((prototype) => otherCallersIn(prototype, key));

/** The code of one class that calls its base's method `key`, apart from the override of it. */
export function otherCallersIn(prototype: object, key: Key): { name: string; text: string }[] {
  const { methods, construction } = textOfClass(prototype);
  // A computed key shows no name in the text.
  const ownName = typeof key === "symbol" ? "" : key;
  return [...methods, { name: "constructor", text: construction }]
    .filter(({ name, text }) => name !== ownName && callsBase(text, key));
}

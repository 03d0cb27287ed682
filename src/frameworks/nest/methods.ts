// What the methods of an advised provider need, beyond those of any advised object.
import { type AdvisedObject } from "../../core/internal.ts";
import { listMethods } from "../../reach/internal.ts";
import { chainOf, isObject } from "../../core/values.ts";
import type { MethodInfo } from "../../core/mod.ts";
import { copyMetadata, isMethod } from "../../weaving/decorators/internal.ts";

/** Nest calls these, and not the app. */
const lifecycleHooks: unknown[] = [
  "onModuleInit",
  "onApplicationBootstrap",
  "onModuleDestroy",
  "beforeApplicationShutdown",
  "onApplicationShutdown",
];

/** An injected function or model is no method, and stays as it came. */
export const isInjected = (fn: object, injectable: WeakSet<object>): boolean =>
  injectable.has(fn) || !isMethod(fn);

/** Passport's callback gets a password under no name, and only passes it on to `validate`. */
const isInternal = ({ target, method }: MethodInfo): boolean =>
  method === "_verify" && "authenticate" in target;

/** Hides what is no part of the app's own work: hooks, injected functions and internals. */
export function hideFromWildcards(object: AdvisedObject, injectable: WeakSet<object>): void {
  const { target, proxy } = object;
  for (const { fn, info } of listMethods(object)) {
    const isGiven = fn !== target as unknown && isInjected(fn, injectable);
    if (!isGiven && !lifecycleHooks.includes(info.method) && !isInternal(info)) continue;
    // A pointcut is asked once, so the aspects of the class itself go on selecting the method.
    for (const { registrations } of object.scopes) {
      registrations.forEach(({ select }) => select(info));
    }
    info.namedOnly = true;
    if (isGiven && proxy === target) target[info.method] = fn;
  }
}

/** Nest reads guards, pipes and the marks of other modules from the function that it is shown. */
export function keepMetadata(object: AdvisedObject): void {
  for (const { fn, info } of listMethods(object)) {
    const shown = object.proxy[info.method];
    if (!isObject(shown) || shown === fn) continue;
    for (const each of chainOf(fn).reverse()) copyMetadata(each, shown);
  }
}

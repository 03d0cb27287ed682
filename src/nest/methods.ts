// What the methods of an advised provider need, beyond those of any advised object.
import { type Advised, chainOf, isObject, listMethods, namedOnly } from "../core/internal.ts";
import { copyMetadata, isMethod } from "../decorators/internal.ts";

/** Nest calls these, and not the app. */
const lifecycleHooks: unknown[] = [
  "onModuleInit",
  "onApplicationBootstrap",
  "onModuleDestroy",
  "beforeApplicationShutdown",
  "onApplicationShutdown",
];

/** Hides the hooks, and each injected function or model, which is no method and stays as it came. */
export function hideFromWildcards(object: Advised, injectable: WeakSet<object>): void {
  const { target, proxy } = object;
  for (const { fn, info } of listMethods(object)) {
    const isInjected = fn !== target as unknown && (injectable.has(fn) || !isMethod(fn));
    if (!isInjected && !lifecycleHooks.includes(info.method)) continue;
    // The aspects of the class itself keep the verdict that they reach now.
    for (const registration of object.registrations) registration.select(info);
    namedOnly.add(info);
    if (isInjected && proxy === target) target[info.method] = fn;
  }
}

/** Nest reads guards, pipes and the marks of other modules from the function that it is shown. */
export function keepMetadata(object: Advised): void {
  for (const { fn, info } of listMethods(object)) {
    const shown = object.proxy[info.method];
    if (!isObject(shown) || shown === fn) continue;
    for (const each of chainOf(fn).reverse()) copyMetadata(each, shown);
  }
}

import type { Call, MethodInfo, Pointcut } from "../core/mod.ts";
import { noteTracking } from "../pointcut/internal.ts";

/** Only a pointcut is told a method's tags. This one notes them, and selects what `pointcut` does. */
export function notingInfos(
  pointcut: Pointcut,
): { pointcut: Pointcut; infoOf: (call: Call) => MethodInfo } {
  const byTarget = new WeakMap<object, Map<string, Map<string | symbol, MethodInfo>>>();

  function note(info: MethodInfo): false {
    const byName = byTarget.get(info.target) ?? new Map();
    byName.set(info.name, (byName.get(info.name) ?? new Map()).set(info.method, info));
    byTarget.set(info.target, byName);
    noteTracking(info, pointcut);
    return false;
  }

  function infoOf({ target, name, method, fn }: Call): MethodInfo {
    // Where a prototype is advised in place, the call's target is an instance.
    for (let holder = target; holder; holder = Object.getPrototypeOf(holder)) {
      const info = byTarget.get(holder)?.get(name)?.get(method);
      if (info) return info;
    }
    return { target, name, method, fn, tags: [], methodTags: [] };
  }

  return { pointcut: [pointcut, { not: note }], infoOf };
}

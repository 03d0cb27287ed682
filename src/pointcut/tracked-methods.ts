import { aspect, describeMethods, type MethodInfo, type Pointcut } from "../core/mod.ts";

/** The pointcuts of each `history()` that has been given to a method's object. */
const offered = /* @__PURE__ */ new WeakMap<MethodInfo, Pointcut[]>();

/** For `callweave/trace`, as the core plans a method, and so before its first call. */
export function noteTracking(info: MethodInfo, pointcut: Pointcut): void {
  offered.set(info, [...offered.get(info) ?? [], pointcut]);
}

/** Whether a `history()` selects the method. It is too dear to ask on each call. */
export function isTracked(info: MethodInfo): boolean {
  return offered.get(info)?.some((pointcut) => selects(pointcut, info)) ?? false;
}

/** Only the core reads pointcuts, so it is asked about an object with just this method. */
function selects(pointcut: Pointcut, info: MethodInfo): boolean {
  const about = (part: unknown): unknown => {
    if (Array.isArray(part)) return part.map(about);
    const { not } = part as { not?: unknown };
    return not ? { not: about(not) } : typeof part === "function" ? () => part(info) : part;
  };
  const use = [{ pointcut: about(pointcut) as Pointcut, before() {} }];
  const probe = aspect({ [info.method]: info.fn }, { name: info.name, use });
  return describeMethods(probe).some(({ advice }) => advice.length);
}

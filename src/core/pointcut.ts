// Decides which methods a pointcut selects.
import { sharedState } from "./copies.ts";
import { matchesGlob } from "./glob.ts";
import { isFunction, isString, type Key, type Members, ownValue } from "./values.ts";
import { ensure } from "./refuse.ts";
import type { MethodInfo } from "./types/aspect.ts";
import type { Call } from "./types/call.ts";

/** Whether a pointcut selects a method. A function means that it depends on the call. */
export type Verdict = boolean | ((call: Call) => unknown);

export type Selector = (method: MethodInfo) => Verdict;

/** The deep object that a pointcut was given to, from which its paths start. */
export interface PathStart {
  readonly name: string;
  /** Whether it holds a nested object under this key. */
  hasNested(key: string): boolean;
}

const maxNesting = 16;

/** The own calls of functions that have methods, such as an Express app. */
export const namedOnly: WeakSet<MethodInfo> = /* @__PURE__ */ sharedState(
  "core.namedOnly",
  new WeakSet(),
);

export const holds = (verdict: Verdict, call: Call): boolean =>
  typeof verdict === "function" ? !!verdict(call) : verdict;

export const partsOf = (pointcut: unknown): unknown[] => [pointcut].flat(maxNesting);

/** Protocol hooks, and what every object or function inherits, are not ordinary. */
export function isOrdinaryMember(key: Key, value: unknown): boolean {
  return isString(key) && key !== "then" && key !== "toJSON" && !(key in Object.prototype) &&
    value !== ownValue(Function.prototype, key);
}

/** Whether wildcards, RegExps and predicates see a method. The others have to be named. */
export const isOrdinary = (info: MethodInfo): boolean =>
  isOrdinaryMember(info.method, info.fn) && !namedOnly.has(info);

export function compilePointcut(pointcut: unknown, start?: PathStart): Selector {
  if (pointcut === "*") return isOrdinary;
  const wanted: Selector[] = [];
  const excluded: Selector[] = [];
  for (const part of partsOf(pointcut)) {
    const negated = (part as Members | undefined)?.not;
    if (negated) excluded.push(compilePointcut(negated, start));
    else wanted.push(isString(part) ? compileText(part, start) : compileOther(part));
  }
  if (excluded.length > 0 && wanted.length === 0) wanted.push(isOrdinary);
  return (info) => {
    const reasonsFor = wanted.map((select) => select(info));
    const reasonsAgainst = excluded.map((select) => select(info));
    if (![...reasonsFor, ...reasonsAgainst].some(isFunction)) {
      return reasonsFor.some(Boolean) && !reasonsAgainst.some(Boolean);
    }
    return (call) =>
      reasonsFor.some((verdict) => holds(verdict, call)) &&
      !reasonsAgainst.some((verdict) => holds(verdict, call));
  };
}

/** A name or glob, with or without an owner: `"find*"`, `"*Service.save"`, `"customers.del"`. */
function compileText(text: string, start?: PathStart): Selector {
  // An expression such as "execution(...)" would otherwise pass for a name, and match nothing.
  ensure(!text.includes("("), "a method name or pointcut()", text);
  const segments = text.split(".");
  const pattern = segments.pop()!;
  // An owner matches the whole name, or its last segments.
  const owner = ["*", ...segments].join(".");
  // "files.delete" must not also select "vectorStores.files.delete", whose types differ.
  const isPath = segments.length > 0 && start?.hasNested(segments[0]!);
  const ownerBelow = isPath ? ["*", start!.name, ...segments].join(".") : owner;
  return (info) =>
    info.method === text ||
    (info.method === pattern || isOrdinary(info) && matchesGlob(pattern, info.method as string)) &&
      matchesGlob(info.name === start?.name ? owner : ownerBelow, `.${info.name}`);
}

function compileOther(part: unknown): Selector {
  if (typeof part === "symbol") return (info) => info.method === part;
  if (isFunction(part)) return (info) => isOrdinary(info) && part(info) as Verdict;
  ensure(part instanceof RegExp, "a method name or pointcut()", part);
  // Unlike `test`, `search` keeps no state between calls on a global RegExp.
  return (info) => isOrdinary(info) && (info.method as string).search(part) >= 0;
}

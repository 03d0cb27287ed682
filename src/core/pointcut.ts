// Decides which methods a pointcut selects.
import { sharedState } from "./copies.ts";
import type { AdvisedObject, Info, Match, Method, Registration, Selector } from "./model.ts";
import type { Call } from "./types/call.ts";
import {
  chainOf,
  ensure,
  isFunction,
  isString,
  type Key,
  type Members,
  nameOf,
  ownValue,
} from "./values.ts";

const maxNesting = 16;

/** By prototype: the names that a class has besides its own, such as that from before minifying. */
export const classNames: WeakMap<object, string[]> = /* @__PURE__ */ sharedState(
  "core.classNames",
  new WeakMap(),
);

export const isGlob = (pattern: unknown): pattern is string =>
  isString(pattern) && pattern.includes("*");

/** Whether `text` fits `glob`, in which `*` stands for any run of characters. */
export function matchesGlob(glob: string, text: string): boolean {
  let star = -1;
  let resumeAt = 0;
  let inGlob = 0;
  for (let inText = 0; inText < text.length;) {
    if (glob[inGlob] === "*") [star, resumeAt] = [inGlob++, inText];
    else if (glob[inGlob] === text[inText]) [inGlob, inText] = [inGlob + 1, inText + 1];
    else if (star >= 0) [inGlob, inText] = [star + 1, ++resumeAt];
    else return false;
  }
  while (glob[inGlob] === "*") inGlob++;
  return inGlob === glob.length;
}

export const holds = (match: Match, call: Call): boolean =>
  isFunction(match) ? !!match(call) : match as boolean;

export const partsOf = (pointcut: unknown): unknown[] => [pointcut].flat(maxNesting);

/** Protocol hooks, and what every object or function inherits, are not ordinary. */
export function isOrdinaryMember(key: Key, value: unknown): boolean {
  return isString(key) && key !== "then" && key !== "toJSON" && !(key in Object.prototype) &&
    value !== ownValue(Function.prototype, key);
}

/** Whether wildcards, RegExps and predicates see a method. The others have to be named. */
export const isOrdinary = ({ method, fn, namedOnly }: Info): boolean =>
  isOrdinaryMember(method, fn) && !namedOnly;

/** `object` is the one that the pointcut was given to. `isExcluded` is true under a `not`. */
export function compilePointcut(
  pointcut: unknown,
  object?: AdvisedObject,
  isExcluded = false,
): Selector {
  if (pointcut === "*") return isOrdinary;
  const wanted: Selector[] = [];
  const excluded: Selector[] = [];
  for (const part of partsOf(pointcut)) {
    const negated = (part as Members | undefined)?.not;
    if (negated) excluded.push(compilePointcut(negated, object, !isExcluded));
    else if (!isString(part)) wanted.push(compileOther(part));
    else {
      wanted.push(
        object?.kind.compileName?.(object, part, isExcluded) ?? compileName(part, isExcluded),
      );
    }
  }
  if (excluded.length > 0 && wanted.length === 0) wanted.push(isOrdinary);
  return (info) => {
    const reasonsFor = wanted.map((select) => select(info));
    const reasonsAgainst = excluded.map((select) => select(info));
    const decide = (call?: Call): boolean =>
      reasonsFor.some((match) => holds(match, call!)) &&
      !reasonsAgainst.some((match) => holds(match, call!));
    return [...reasonsFor, ...reasonsAgainst].some(isFunction) ? decide : decide();
  };
}

/** A name or glob, with or without an owner: `"find*"`, `"*Service.save"`, `"customers.del"`. */
function compileName(text: string, isExcluded: boolean): Selector {
  // An expression such as "execution(...)" would otherwise pass for a name, and match nothing.
  ensure(!text.includes("("), "a method name or pointcut()", text);
  const segments = text.split(".");
  const pattern = segments.pop()!;
  // An owner matches the whole name, or its last segments.
  const owner = ["*", ...segments].join(".");
  const isOwner = (name: string): boolean => matchesGlob(owner, `.${name}`);
  // An owner like `Admin` or `*service` may be a class, and covers its subclasses. An exclusion does
  // not, since that would take a guard away from a class that it does not name.
  const mayBeClass = !isExcluded && /[A-Z]|\*\w/.test(segments.at(-1) ?? "");
  const known = new WeakMap<object, boolean>();

  function isOfClass(target: object): boolean {
    const start = isFunction(target) ? target.prototype : target;
    const prototype = start &&
      (Object.hasOwn(start, "constructor") ? start : Object.getPrototypeOf(start));
    if (!prototype) return false;
    if (!known.has(prototype)) known.set(prototype, classNamesOf(prototype).some(isOwner));
    return known.get(prototype)!;
  }

  return (info) => {
    const { method, name, target, isShared = false } = info;
    if (method === text) return true;
    if (method !== pattern && !(isOrdinary(info) && matchesGlob(pattern, method as string))) {
      return false;
    }
    return isOwner(name) ||
      mayBeClass && (isOfClass(target) || isShared && ((call) => isOfClass(call.target)));
  };
}

/** The names of a class and of those that it extends, short of `Object`. */
const classNamesOf = (prototype: object): string[] =>
  chainOf(prototype).slice(0, -1)
    .flatMap((each) => [nameOf(ownValue(each, "constructor")), ...classNames.get(each) ?? []]);

function compileOther(part: unknown): Selector {
  if (typeof part === "symbol") return (info) => info.method === part;
  if (isFunction(part)) return (info) => isOrdinary(info) && part(info) as Match;
  ensure(part instanceof RegExp, "a method name or pointcut()", part);
  // Unlike `test`, `search` keeps no state between calls on a global RegExp.
  return (info) => isOrdinary(info) && (info.method as string).search(part) >= 0;
}

/** Whether a registration selects a method, under any of its names. */
export function matchOf(registration: Registration, { info, aliases, overlaps }: Method): Match {
  let match = registration.select(info);
  for (const alias of aliases) match ||= registration.select(alias);
  // A call that passes two methods on one bus runs what is on that bus only once.
  const other = overlaps?.object.registry;
  const isThere = other?.registrations.has(registration) || other?.busListeners === registration;
  const matchThere = match && isThere && matchOf(registration, overlaps!);
  if (!matchThere) return match;
  return matchThere !== true && ((call) => holds(match, call) && !matchThere(call));
}

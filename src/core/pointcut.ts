import { ensure } from "./ensure.ts";
import { matchesGlob } from "./glob.ts";
import type { MethodInfo } from "./types/aspect.ts";
import type { Call } from "./types/call.ts";
import { isFunction, isKey, isString, type Members } from "./values.ts";

/** Whether a pointcut selects a method. A function means that it depends on the call. */
export type Verdict = boolean | ((call?: Call) => unknown);

export type Selector = (method: MethodInfo) => Verdict;

export const holds = (verdict: Verdict, call?: Call): unknown =>
  isFunction(verdict) ? verdict(call) : verdict;

export const partsOf = (pointcut: unknown): unknown[] => [pointcut].flat(16);

/**
 * Whether wildcards, RegExps and predicates see a method. Protocol hooks, and what every object or
 * function inherits, have to be named.
 */
export const isOrdinary = ({ method, fn }: MethodInfo): boolean =>
  isString(method) && !(method in { then: 0, toJSON: 0 }) &&
  fn !== Reflect.getOwnPropertyDescriptor(Function.prototype, method)?.value;

const compilePart = (part: unknown): Selector => {
  // An expression such as "execution(...)" would otherwise pass for a name, and match nothing.
  ensure(
    isString(part)
      ? !part.includes("(")
      : isKey(part) || isFunction(part) || part instanceof RegExp,
    "a method name or pointcut()",
    part,
  );
  return (info) => {
    const { name, method } = info;
    if (part === method) return true;
    if (isString(part)) {
      const [, owner = "*", pattern] = /(.*(?=\.))?\.?(.*)/s.exec(part)!;
      return (pattern === method || isOrdinary(info) && matchesGlob(pattern!, method as string)) &&
        matchesGlob("*." + owner, "." + name);
    }
    // Unlike `test`, `search` keeps no state between calls on a global RegExp.
    return isOrdinary(info) && !isKey(part) &&
      (isFunction(part) ? part(info) as Verdict : (method as string).search(part as RegExp) >= 0);
  };
};

export const compile = (pointcut: unknown): Selector => {
  const wanted: Selector[] = [];
  const excluded: Selector[] = [];
  for (const part of partsOf(pointcut) as (Members | undefined)[]) {
    if (part?.not) excluded.push(compile(part.not));
    else wanted.push(compilePart(part));
  }
  if (excluded[0]) wanted[0] ??= isOrdinary;
  return (info) => {
    const yes = wanted.map((part) => part(info));
    const no = excluded.map((part) => part(info));
    const decide = (call?: Call): boolean =>
      yes.some((verdict) => holds(verdict, call)) && !no.some((verdict) => holds(verdict, call));
    return [yes, no].flat().some(isFunction) ? decide : decide();
  };
};

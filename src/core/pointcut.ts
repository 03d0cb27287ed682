import { ensure } from "./ensure.ts";
import { isGlob, matchesGlob } from "./glob.ts";
import type { MethodInfo, Pointcut } from "./types/aspect.ts";
import type { Call } from "./types/call.ts";
import { isFunction, isKey, isObject } from "./values.ts";

/** Whether a pointcut selects a method. A function means that it depends on the call. */
export type Verdict = boolean | ((call?: Call) => unknown);

const MAX_DEPTH = 16;

type Negation = { not: Pointcut };

const isNegation = (part: unknown): part is Negation => isObject(part) && "not" in part;

export const partsOf = (pointcut: unknown): unknown[] => [pointcut].flat(MAX_DEPTH);

export function checkPointcut(pointcut: unknown, depth: number = MAX_DEPTH): void {
  for (const part of partsOf(pointcut)) {
    if (depth && isNegation(part)) checkPointcut(part.not, depth - 1);
    else {
      const valid = isKey(part) || isFunction(part) || part instanceof RegExp;
      ensure(valid, "register", "a pointcut (name, glob, RegExp, predicate) 16 deep at most", part);
    }
  }
}

/** The name or glob that follows the owner, if there is one. */
export const methodPart = (text: string): string => text.slice(text.lastIndexOf(".") + 1);

function selectByPart(part: unknown, info: MethodInfo, onlyByName: boolean): Verdict {
  const { method, name } = info;
  if (part === method) return true;
  if (typeof part === "string" && typeof method === "string") {
    const pattern = methodPart(part);
    const owner = part.slice(0, -pattern.length - 1) || "*";
    return !(onlyByName && isGlob(pattern)) && matchesGlob(pattern, method) &&
      (matchesGlob(owner, name) || matchesGlob("*." + owner, name));
  }
  if (onlyByName) return false;
  // Unlike `test`, `search` keeps no state between calls on a global RegExp.
  if (part instanceof RegExp) return (method as string).search(part) >= 0;
  return isFunction(part) && part(info) as Verdict;
}

/** `onlyByName` marks a method that wildcards, RegExps and predicates skip. */
export function select(pointcut: unknown, info: MethodInfo, onlyByName: boolean): Verdict {
  const parts = partsOf(pointcut);
  const excluded = parts.filter(isNegation).map((part) => select(part.not, info, onlyByName));
  const wanted = parts.filter((part) => !isNegation(part))
    .map((part) => selectByPart(part, info, onlyByName));
  if (excluded.length && !wanted.length) wanted.push(!onlyByName);
  const decide = (call?: Call): boolean => {
    const holds = (verdict: Verdict): unknown => isFunction(verdict) ? verdict(call) : verdict;
    return wanted.some(holds) && !excluded.some(holds);
  };
  return wanted.some(Boolean) && ([...wanted, ...excluded].some(isFunction) ? decide : decide());
}

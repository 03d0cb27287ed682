import { ensure } from "./ensure.ts";
import { type Entry, release } from "./entry.ts";
import { isGlob } from "./glob.ts";
import { patch } from "./in-place.ts";
import { matchesOf, verdictOn } from "./match.ts";
import { invalidate, type Method } from "./method.ts";
import { methodPart, partsOf, select } from "./pointcut.ts";
import { register, type Undo } from "./registration.ts";
import { isFunction, isKey } from "./values.ts";
import { methodOf, methodsOf, type Weaver, weavers } from "./weaver.ts";

export function weaverOf(advised: unknown): Weaver {
  const weaver = weavers.get(advised as object);
  ensure(weaver, "advise", "what aspect() returned", advised);
  return weaver;
}

/** Counts the letters that only one of the two has, and the difference in length. */
function distance(first: string, second: string): number {
  const [one, other] = [first, second].map((text) => new Set(text.toLowerCase())) as [
    Set<string>,
    Set<string>,
  ];
  return 2 * new Set([...one, ...other]).size - one.size - other.size +
    Math.abs(first.length - second.length);
}

function refuse({ name }: Weaver, pointcut: unknown, methods: Method[]): never {
  const wanted = isFunction(pointcut) ? "the predicate" : `"${partsOf(pointcut).map(String)}"`;
  const names = methods.flatMap((method) =>
    method.onlyByName ? [] : `"${method.info.method as string}"`
  );
  const near = names.filter((each) => distance(each, wanted) < 3);
  const hint = near.length ? `Did you mean ${near.join(" or ")}?` : `It has: ${names.join(", ")}`;
  throw new TypeError(`Cannot advise ${name}: no method matches ${wanted}. ${hint}`);
}

/** Refuses a pointcut that selects nothing, and a misspelled name beside others that match. */
function checkMatch(weaver: Weaver, entry: Entry): void {
  const methods = methodsOf(weaver);
  for (const part of partsOf(entry.pointcut)) {
    if (!isKey(part) || isGlob(part)) continue;
    const isNamed = (method: Method): unknown => select(part, method.info, true);
    if (methods.some(isNamed)) continue;
    // A getter, or a target that is a proxy itself, shows a method only when asked for it.
    const key = typeof part === "string" ? methodPart(part) : part;
    const fn = !weaver.restores && weaver.target[key];
    if (isFunction(fn)) methods.push(methodOf(weaver, key, fn));
    if (!methods.some(isNamed)) refuse(weaver, part, methods);
  }
  if (!methods.filter((method) => verdictOn(method, entry)).length) {
    refuse(weaver, entry.pointcut, methods);
  }
}

/** Adds advice or listeners to one object. Only the methods that they select are planned anew. */
export function attach(weaver: Weaver, entry: Entry, signal?: AbortSignal): Undo {
  checkMatch(weaver, entry);
  const refresh = (): void =>
    weaver.methods.forEach((method) => {
      if (matchesOf(method, [entry], entry.kinds).length) invalidate(method);
    });
  return register(signal, () => {
    weaver.entries.add(entry);
    if (weaver.restores) patch(weaver);
    refresh();
    return () => {
      weaver.entries.delete(entry);
      refresh();
      release(entry);
    };
  });
}

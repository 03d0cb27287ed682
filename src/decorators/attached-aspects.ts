import {
  type Aspect,
  aspect,
  type AspectOptions,
  describeMethods,
  type Pointcut,
} from "../core/mod.ts";
import type { Key } from "./declarations.ts";
import { likenessOf } from "./likeness.ts";

export const ADVICE_KINDS = [
  "around",
  "before",
  "afterReturning",
  "afterThrowing",
  "after",
] as const;

const sources = /* @__PURE__ */ new WeakMap<Aspect, Aspect>();
/** The method of each aspect whose own pointcut has yet to be seen selecting it. */
const unchecked = /* @__PURE__ */ new WeakMap<Aspect, Key>();

/** The aspect as the user gave it. */
export const sourceOf = (each: Aspect): Aspect => sources.get(each) ?? each;

/** A copy with another pointcut. Its advice keeps its `this`, which may have `#private` fields. */
export function withPointcut(source: Aspect, pointcut: Pointcut): Aspect {
  const className = source.constructor === Object ? undefined : source.constructor?.name;
  const copy: Aspect = { name: source.name ?? className, order: source.order, pointcut };
  for (const kind of ADVICE_KINDS) {
    const advice = source[kind];
    if (!advice) continue;
    const bound = Object.defineProperty(advice.bind(source), "name", { value: advice.name });
    Object.assign(copy, { [kind]: bound });
  }
  sources.set(copy, sourceOf(source));
  return copy;
}

/** The aspect on one method. Its own pointcut still counts, since that may depend on the call. */
export function onMethod(source: Aspect, key: Key): Aspect {
  const { pointcut = "*" } = source;
  if (pointcut === "*") return withPointcut(source, key);
  const attached = withPointcut(source, [key, { not: { not: pointcut } }]);
  unchecked.set(attached, key);
  return attached;
}

/** Refuses an aspect that was put on a method which its own pointcut leaves out. */
export function checkSelection(object: object, options: AspectOptions): void {
  for (const each of options.use ?? []) {
    const key = unchecked.get(each);
    if (key !== undefined) requireSelection(object, options, each, String(key));
    unchecked.delete(each);
  }
}

/** Throws unless `each` selects a method of `object`. `place` is what the decorator is on. */
export function requireSelection(
  object: object,
  { name, tags, methodTags }: AspectOptions,
  each: Aspect,
  place: string,
): void {
  const trial = aspect(likenessOf(object), { name, tags, methodTags, use: [each] });
  if (describeMethods(trial).some(({ advice }) => advice.length)) return;
  throw new TypeError(
    `Cannot put @use on ${place}: the pointcut of ${each.name ?? "the aspect"} selects nothing ` +
      "there, so it would never run",
  );
}

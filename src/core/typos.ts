// `use` skips an aspect that selects nothing, since one list may serve many objects. A method name
// that none of them has is a typo, though, and must not pass in silence.
import type { Advised } from "./advised.ts";
import { partsOf } from "./pointcut.ts";
import type { Aspect } from "./types/aspect.ts";
import { isString } from "./values.ts";

/** For each aspect, the names that one of its objects has. */
const found = /* @__PURE__ */ new WeakMap<Aspect, Set<string>>();

/** By name, since a program may make the same aspect anew for each request. */
const warnedOf = /* @__PURE__ */ new Set<string>();
const maxRemembered = 1000;

export function warnOfTypos(object: Advised, aspect: Aspect): void {
  if (aspect.required !== undefined || !aspect.pointcut) return;
  for (const name of partsOf(aspect.pointcut)) {
    if (!isString(name) || /[*.]/.test(name) || isFound(object, aspect, name)) continue;
    // The object that has it may be the next one to be set up.
    queueMicrotask(() => isFound(object, aspect, name) || warn(object, name));
  }
}

function isFound(object: Advised, aspect: Aspect, name: string): boolean {
  const names = found.get(aspect) ?? new Set();
  if (!names.has(name) && has(object, name)) found.set(aspect, names.add(name));
  return names.has(name);
}

function has({ target, ownCall, nested }: Advised, name: string): boolean {
  const isOwnName = ownCall &&
    [ownCall.info, ...ownCall.aliases].some(({ method }) => method === name);
  try {
    // With `deep`, it may be the name of a method further in. A proxy may make it up when asked.
    return !!(isOwnName || nested || name in target || target[name]);
  } catch {
    // A strict proxy throws at a key that it does not know.
    return false;
  }
}

function warn(object: Advised, name: string): void {
  if (warnedOf.has(name)) return;
  if (warnedOf.size === maxRemembered) warnedOf.clear();
  warnedOf.add(name);
  console.warn(
    `callweave: an aspect in use will not run, because ${object.name} has no method "${name}". ` +
      "If that is meant, give it required: false",
  );
}

// Looks for the methods that a pointcut selects on an object, and refuses one that selects none.
import { type Advised, isInPlace, type Method } from "./advised.ts";
import { isGlob } from "./glob.ts";
import { makesUpMembers, membersOf, ordinaryMembersOf } from "./members.ts";
import { methodOf } from "./method.ts";
import { compilePointcut, partsOf, type PathStart, type Selector } from "./pointcut.ts";
import { nestedIn } from "./proxy.ts";
import { refuse } from "./refuse.ts";
import type { Registration } from "./registration.ts";
import { isKey, isObject, isString, type Key, readSafely } from "./values.ts";

/** How many nested objects are searched for a match, nearest first. */
const maxSearched = 2000;
const maxSuggestions = 20;

export const pathStartOf = (object: Advised): PathStart | undefined => object.nested && object;

/** A plain function's wrapper has no members to advise. */
const hasMembers = ({ proxy, ownCall }: Advised): boolean => proxy !== ownCall?.wrapper as unknown;

/** The methods of `object` that show without running a getter. */
export function listMethods(object: Advised): Method[] {
  const { target, ownCall, construction } = object;
  const ownCalls = isInPlace(object)
    ? []
    : [ownCall, construction && target.prototype ? construction : undefined];
  const members = hasMembers(object) ? membersOf(target) : [];
  return [...ownCalls, ...members.map(({ key, value }) => advisedMethod(object, key, value))]
    .filter((method) => !!method);
}

function advisedMethod(object: Advised, key: Key, value: unknown): Method | undefined {
  const method = methodOf(object, key, value);
  return isInPlace(object) && method?.wrapper !== value ? undefined : method;
}

/** The method at the end of a path, read as a user would read it. */
function methodAt(object: Advised, [key, ...rest]: Key[]): Method | undefined {
  const value = readSafely(object.target, key!);
  if (rest.length === 0) return advisedMethod(object, key!, value);
  const nested = isObject(value) && nestedIn(object, key!, value);
  if (!nested) return undefined;
  return rest[0] === "constructor" ? nested.construction : methodAt(nested, rest);
}

const keysOf = ({ target }: Advised): Key[] => ordinaryMembersOf(target).map(({ key }) => key);

/** Whether `select` takes any method. It runs getters only as far as it must to find one. */
export function selectsAny(root: Advised, pointcut: unknown, select: Selector): boolean {
  const isSelected = (method: Method | undefined): boolean =>
    !!method && [method.info, ...method.aliases].some((info) => select(info));
  if (listMethods(root).some(isSelected)) return true;
  if (!hasMembers(root)) return false;

  // A target that makes up its methods shows one only when asked for it, so a glob needs an example.
  const parts = partsOf(pointcut);
  const paths = parts.filter(isKey)
    .map((part) => isString(part) ? part.replaceAll("*", "any").split(".") : [part]);
  if (paths.some((path) => isSelected(methodAt(root, path)))) return true;

  const objects = new Map([[root.target, root]]);
  for (const object of objects.values()) {
    // No example can be made from a RegExp or a predicate.
    if (makesUpMembers(object.target) && !parts.every(isKey)) return true;
    if (paths.some((path) => isSelected(methodAt(object, path.slice(-1))))) return true;
    for (const key of keysOf(object)) {
      const value = readSafely(object.target, key);
      if (isSelected(advisedMethod(object, key, value))) return true;
      const nested = isObject(value) && objects.size < maxSearched && nestedIn(object, key, value);
      if (nested && !objects.has(nested.target)) objects.set(nested.target, nested);
    }
  }
  return false;
}

/** Refuses a pointcut that selects nothing, and a misspelled name beside others that match. */
export function requireMatch(object: Advised, registration: Registration): void {
  const { pointcut } = registration;
  function check(part: unknown, select: Selector): void {
    if (selectsAny(object, part, select)) return;
    const wanted = String(part);
    refuse(`advise ${object.name}: no method matches "${wanted}". ${remedy(object, wanted)}`);
  }
  for (const part of partsOf(pointcut)) {
    if (isKey(part) && !isGlob(part)) check(part, compilePointcut(part, pathStartOf(object)));
  }
  check(pointcut, (info) => registration.select(info));
}

function remedy(object: Advised, wanted: string): string {
  const [first, ...rest] = wanted.split(".") as [string, ...string[]];
  if (wanted === "constructor") return "To advise new, give the class to aspect()";
  const inner = rest.length > 0 && readSafely(object.target, first);
  if (isObject(inner)) {
    const nested = nestedIn(object, first, inner);
    if (nested) return remedy(nested, rest.join("."));
    if (!object.nested) return "Give aspect() the option deep to reach nested objects";
  }
  const names = [object.ownCall, ...keysOf(object).map((key) => methodAt(object, [key]))]
    .flatMap((method) => method ? method.info.method as string : []);
  if (names.length === 0) return `${object.name} has no methods`;
  const near = names.filter((name) => isNear(name, wanted));
  const suggested = (near.length > 0 ? near : names).slice(0, maxSuggestions);
  return `Did you mean "${suggested.join('" or "')}"?`;
}

/** Near names have at most two letters that the other lacks. */
function isNear(first: string, second: string): boolean {
  const countLetters = (text: string): number => new Set(text.toLowerCase()).size;
  return 2 * countLetters(first + second) - countLetters(first) - countLetters(second) <= 2;
}

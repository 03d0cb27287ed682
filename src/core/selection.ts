// Looks for the methods that a pointcut selects on an object, and refuses one that selects none.
import { type Advised, isInPlace, type Method } from "./advised.ts";
import { isGlob } from "./glob.ts";
import type { Guest } from "./hub.ts";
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

export const pathStartOf = (object: Advised): PathStart | undefined =>
  object.nested && { name: object.name, hasNested: (key) => !!nestedAt(object, key) };

function nestedAt(object: Advised, key: Key): Advised | undefined {
  const value = readSafely(object.target, key);
  return isObject(value) ? nestedIn(object, key, value) : undefined;
}

/** The methods of `object` that show without running a getter. */
export function listMethods(object: Advised): Method[] {
  const { target, ownCall, construction } = object;
  const ownCalls = isInPlace(object)
    ? []
    : [ownCall, construction && target.prototype ? construction : undefined];
  const members = membersOf(target);
  return [...ownCalls, ...members.map(({ key, value }) => advisedMethod(object, key, value))]
    .filter((method) => !!method);
}

function advisedMethod(object: Advised, key: Key, value: unknown): Method | undefined {
  const method = methodOf(object, key, value);
  return isInPlace(object) && method?.wrapper !== value ? undefined : method;
}

/** The method at the end of a path, read as a user would read it. */
function methodAt(object: Advised, [key, ...rest]: Key[]): Method | undefined {
  if (rest.length === 0) return advisedMethod(object, key!, readSafely(object.target, key!));
  const nested = nestedAt(object, key!);
  if (!nested) return undefined;
  return rest[0] === "constructor" ? nested.construction : methodAt(nested, rest);
}

const keysOf = ({ target }: Advised): Key[] => ordinaryMembersOf(target).map(({ key }) => key);

/** Whether `select` takes any method of these objects. It runs getters only as far as it must. */
export function selectsAny(
  roots: Advised[],
  pointcut: unknown,
  select: Selector,
  guest?: Guest,
): boolean {
  if (guest?.selects(select)) return true;
  const isSelected = (method: Method | undefined): boolean =>
    !!method && [method.info, ...method.aliases].some((info) => select(info));
  if (roots.some((root) => listMethods(root).some(isSelected))) return true;

  // A target that makes up its methods shows one only when asked for it, so a glob needs an example.
  const parts = partsOf(pointcut);
  const paths = parts.filter(isKey)
    .map((part) => isString(part) ? part.replaceAll("*", "any").split(".") : [part]);
  if (roots.some((root) => paths.some((path) => isSelected(methodAt(root, path))))) return true;

  const objects = [...roots];
  const seen = new Set<object>(roots.map(({ target }) => target));
  for (const object of objects) {
    // No example can be made from a RegExp or a predicate.
    if (makesUpMembers(object.target) && !parts.every(isKey)) return true;
    if (paths.some((path) => isSelected(methodAt(object, path.slice(-1))))) return true;
    for (const key of keysOf(object)) {
      const value = readSafely(object.target, key);
      if (isSelected(advisedMethod(object, key, value))) return true;
      const nested = isObject(value) && !seen.has(value) &&
        objects.length < roots.length + maxSearched && nestedIn(object, key, value);
      if (!nested) continue;
      seen.add(nested.target);
      objects.push(nested);
    }
  }
  return false;
}

/** The part of a pointcut that selects nothing: a misspelled name beside others, or all of it. */
export function unmatchedPart(
  objects: Advised[],
  registration: Registration,
  start?: PathStart,
  guest?: Guest,
): string | undefined {
  const { pointcut } = registration;
  const misspelled = partsOf(pointcut).find((part) =>
    isKey(part) && !isGlob(part) && !selectsAny(objects, part, compilePointcut(part, start), guest)
  );
  if (misspelled !== undefined) return String(misspelled);
  if (!selectsAny(objects, pointcut, (info) => registration.select(info), guest)) {
    return String(pointcut);
  }
}

export function requireMatch(object: Advised, registration: Registration): void {
  const wanted = unmatchedPart([object], registration, pathStartOf(object));
  if (wanted === undefined) return;
  refuse(`advise ${object.name}: no method matches "${wanted}". ${remedy(object, wanted)}`);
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

// Tells objects that have methods from plain data, without running a getter.
import { probe } from "../core/guards.ts";
import { isOrdinaryMember } from "../core/pointcut.ts";
import { membersOf } from "../core/proxy.ts";
import {
  chainOf,
  isClass,
  isFunction,
  isObject,
  isString,
  type Key,
  type Members,
  readSafely,
} from "../core/values.ts";

export interface Member {
  readonly key: Key;
  readonly descriptor: PropertyDescriptor;
  /** Nothing, for a getter. */
  readonly value: unknown;
}

export function allMembersOf(object: object, holders?: object[]): Member[] {
  // A generated client may describe a property without its value, and give that only when asked.
  return [...membersOf(holders ?? chainOf(object))].map(([key, descriptor]) => {
    return { key, descriptor, value: descriptor.get ? undefined : readSafely(object, key) };
  });
}

const isBasePrototype = (holder: object): boolean =>
  holder === Object.prototype || holder === Function.prototype;

/** Without what every object or function has. */
export const ordinaryMembersOf = (object: object): Member[] =>
  allMembersOf(object, chainOf(object).filter((holder) => !isBasePrototype(holder)))
    .filter(({ key, value }) => isOrdinaryMember(key, value ?? key));

/** Whether `object` is a proxy that answers to any name, as an RPC client does. */
export const makesUpMembers = (object: object): boolean => isObject(readSafely(object, probe));

export const hasOwnMethods = (object: object): boolean =>
  makesUpMembers(object) ||
  ordinaryMembersOf(object).some(({ value }) => isFunction(value) && !isClass(value));

const standardKeys: Key[] = ["length", "name", "prototype", "arguments", "caller"];

/** Whether `value` is a function with nothing more to it, for which a plain wrapper can stand. */
export const isPlainFunction = (value: unknown): boolean =>
  isFunction(value) && !isClass(value) &&
  Reflect.ownKeys(value).every((key) => standardKeys.includes(key)) && !hasOwnMethods(value);

/** Data with more properties than this is searched once, and not on each read. */
const maxSmallData = 100;
const largeData = /* @__PURE__ */ new WeakSet<object>();

/** Whether `value` is a function or may lead to one. If not, it is plain data. */
export function leadsToMethods(value: object): boolean {
  const found = new Set([value]);
  let size = 0;
  for (const object of found) {
    if (largeData.has(object) || isBuiltIn(object)) continue;
    if (isFunction(object) || makesUpMembers(object)) return true;
    for (const member of ordinaryMembersOf(object)) {
      if (member.descriptor.get) return true;
      if (isObject(member.value)) found.add(member.value);
      size++;
    }
  }
  if (size > maxSmallData) found.forEach((object) => largeData.add(object));
  return false;
}

/** Arrays, dates, maps and the like are data, though they have methods. */
function isBuiltIn(value: object): boolean {
  if (Array.isArray(value) || value instanceof Error) return true;
  const kind = isFunction(value) ? value : readSafely(value, "constructor");
  const name = readSafely(kind, "name");
  return kind !== Object && isClass(kind) && isString(name) &&
      (globalThis as Members)[name] === kind || ArrayBuffer.isView(value);
}

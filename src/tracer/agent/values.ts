// Ways to look at the program's values that run none of its code.
import { types } from "node:util";
import { isClass, isObject, ownValue } from "../../core/internal.ts";

export const textOf = (fn: object): string => Function.prototype.toString.call(fn);

export function nameOf(fn: unknown): string {
  const name = typeof fn === "function" && !types.isProxy(fn) && ownValue(fn, "name");
  return typeof name === "string" ? name : "";
}

/** A `class`, or a function that has methods for its instances or a constructor's capital. */
export function isConstructor(value: unknown): boolean {
  if (typeof value !== "function") return false;
  const prototype = ownValue(value, "prototype");
  if (!isObject(prototype) || types.isGeneratorFunction(value)) return false;
  return isClass(value) || /^[A-Z]/.test(nameOf(value)) ||
    Object.getPrototypeOf(prototype) !== Object.prototype ||
    Reflect.ownKeys(prototype).some((key) => key !== "constructor");
}

export function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return !prototype || prototype === Object.prototype;
}

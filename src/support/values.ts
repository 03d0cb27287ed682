// Small tests and combinators for values of any kind, beyond those that the core needs itself.
import { isFunction, isPromiseLike, ownValue, readSafely } from "../core/values.ts";

/** Whether `value` is an object, and no array. JSON narrows to its own kind of record. */
export function isRecord<Value>(value: Value): value is RecordIn<Value> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

type RecordIn<Value> = unknown extends Value ? Value & Record<string, unknown>
  : Exclude<Extract<Value, object>, readonly unknown[]>;

/** Of any realm: under Jest, the errors of Node's own modules are no `instanceof Error`. */
export function isError(value: unknown): value is Error {
  if (value instanceof Error) return true;
  try {
    return Object.prototype.toString.call(value) === "[object Error]";
  } catch {
    // A strict proxy throws when it is asked for its tag.
    return false;
  }
}

export const hasMethods = (value: unknown, keys: readonly string[]): boolean =>
  keys.every((key) => isFunction(readSafely(value, key)));

/** Whether `object` is the `prototype` of a class. */
export function isPrototype(object: object): boolean {
  if (!Object.hasOwn(object, "constructor")) return false;
  const owner = ownValue(object, "constructor");
  return typeof owner === "function" && ownValue(owner, "prototype") === object;
}

/** Goes on at once with a plain value, and later with a promise's, so that sync stays sync. */
export function andThen<Value>(
  value: Value | PromiseLike<Value>,
  next: (value: Value) => unknown,
): unknown {
  return isPromiseLike(value) ? Promise.resolve(value).then(next) : next(value);
}

/** Runs `work`, and goes on with its value or its error, at once unless it gave a promise. */
export function attempt(
  work: () => unknown,
  onValue: (value: unknown) => unknown,
  onError: (error: unknown) => unknown,
): unknown {
  let value;
  try {
    value = work();
  } catch (error) {
    return onError(error);
  }
  return isPromiseLike(value) ? Promise.resolve(value).then(onValue, onError) : onValue(value);
}

/** A pattern that matches where one of `patterns` does. Their own flags are not kept. */
export function anyOf(patterns: readonly (RegExp | string)[], flags?: string): RegExp {
  const sources = patterns.map((each) => typeof each === "string" ? each : each.source);
  return new RegExp(sources.join("|"), flags);
}

/** Sync or async. */
export function isGenerator(value: unknown): value is Generator | AsyncGenerator {
  if (typeof value !== "object" || value === null) return false;
  const tag = readSafely(value, Symbol.toStringTag);
  return tag === "Generator" || tag === "AsyncGenerator";
}

/** Gives a wrapper the name under which `explain` and `observe` show it. */
export const withName = <Fn extends object>(name: string, wrapper: Fn): Fn =>
  Object.defineProperty(wrapper, "name", { value: name });

import type { MethodInfo } from "../../core/mod.ts";
import { parametersOf } from "../../support/snapshot/internal.ts";
import type { Reader } from "./reader.ts";
import { GAP, matchesSequence, type Sequence } from "./sequence.ts";
import { readTag } from "./tags.ts";
import { readTypes } from "./type-pattern.ts";
import { values } from "./value-types.ts";
import type { Test } from "./verdict.ts";

const anything = (): boolean => true;

/** The items up to a closing parenthesis, which it leaves to the caller. */
function readList(reader: Reader, readItem: () => Test<unknown>): Sequence<unknown> {
  const { scanner } = reader;
  const items: Sequence<unknown>[number][] = [];
  if (scanner.sees(")")) return items;
  const takeAlone = (word: string) =>
    scanner.attempt(() =>
      scanner.takeWord(word) && (scanner.sees(",") || scanner.sees(")") || scanner.isAtEnd)
    );
  do {
    if (takeAlone("..")) items.push(GAP);
    else items.push(takeAlone("*") ? anything : readItem() as (value: unknown) => boolean);
  } while (scanner.take(","));
  return items;
}

function passed(list: Sequence<unknown>): Test<MethodInfo> {
  if (list.length && list.every((item) => item === GAP)) return anything;
  return () => (call) => matchesSequence(list, call.args);
}

/** `args(...)`: what the caller passed. */
export function readArgs(reader: Reader): Test<MethodInfo> {
  return passed(readList(reader, () => readTypes(reader, values)));
}

/** `@args(...)`: the tags on the classes of what the caller passed. */
export function readTaggedArgs(reader: Reader): Test<MethodInfo> {
  return passed(readList(reader, () => {
    const hasTag = readTag(reader);
    return (value) => hasTag(values.tagsOf(value));
  }));
}

/**
 * The list in `execution`. It counts the declared parameters, so that `ids.map(users.find)` is still
 * `find(*)`. Types are not declared at run time, so those are taken from the values.
 */
export function readParameters(reader: Reader): Test<MethodInfo> {
  const list = readList(reader, () => readTypes(reader, values));
  if (list.length && list.every((item) => item === GAP)) return anything;
  const shape = list.map((item) => item === GAP ? GAP : anything);
  const hasTypes = list.some((item) => item !== GAP && item !== anything);
  return ({ fn, target, method }) => {
    const { names, rest } = parametersOf(fn, target, method);
    const count = Math.max(names.length, fn.length);
    const isOpen = rest !== undefined || !count && takesAnyNumber(fn);
    if (!isOpen && !matchesSequence(shape, { length: count })) return false;
    if (!isOpen && !hasTypes) return true;
    return ({ args }) => {
      const length = isOpen ? Math.max(count, args.length) : count;
      return matchesSequence(list, length === args.length ? args : { ...args, length });
    };
  };
}

/** Whether a function with no named parameter has `...args`, reads `arguments` or is native. */
function takesAnyNumber(fn: object): boolean {
  // A wrapper inherits from the function that it wraps.
  const inner = Object.getPrototypeOf(fn);
  if (typeof inner === "function" && inner !== Function.prototype) return takesAnyNumber(inner);
  return /^[^(]*\(\s*\.\.\.|\barguments\b|\[native code\]/.test(
    Function.prototype.toString.call(fn),
  );
}

import type { MethodInfo } from "../../core/mod.ts";
import { parametersOf } from "../../support/snapshot/internal.ts";
import type { Reader } from "./reader.ts";
import { GAP, matchesSequence, type Sequence } from "./sequence.ts";
import { readTag } from "./tags.ts";
import { readTypes } from "./type-pattern.ts";
import { values } from "./value-types.ts";
import type { Test } from "./match.ts";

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
 * The list in `execution`. It counts the declared parameters, so that no choice of arguments gets a
 * call past it: `ids.map(users.find)` is still `find(*)`.
 */
export function readParameters(reader: Reader): Test<MethodInfo> {
  const { scanner, selects } = reader;
  const list = readList(reader, () => {
    const start = scanner.position;
    readTypes(reader, values);
    if (!scanner.sees(",") && !scanner.sees(")")) return anything;
    return scanner.fail(
      'JavaScript does not know a declared parameter type. Write "*" to select every call, and ' +
        "add && args(...) to select only the calls with such a value",
      start,
    );
  });
  const fixed = list.filter((item) => item !== GAP).length;
  if (list.length && !fixed) return anything;
  return ({ fn, target, method }) => {
    const { names, rest } = parametersOf(fn, target, method);
    const count = Math.max(names.length, fn.length);
    const isOpen = rest !== undefined || !count && takesAnyNumber(fn);
    // A rest parameter may stand for any number. Under `!`, that must not exempt the method.
    const length = isOpen && selects !== false ? Math.max(count, fixed) : count;
    return matchesSequence(list, { length });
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

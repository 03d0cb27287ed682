// The schemas that many subjects need. check.ts shows how they are used.
import * as v from "valibot";
import { isRecord } from "../values.ts";
import { received, receivedWord, type Show, showing } from "./check.ts";

/** The longest wait that a timer can hold. */
export const maxTimerMs = 0x7fff_ffff;

type Schema<Output> = v.GenericSchema<unknown, Output>;
type ObjectOf<Entries extends v.ObjectEntries> = Schema<
  v.InferOutput<v.ObjectSchema<Entries, undefined>>
>;
type Fields = Record<string, unknown>;

/**
 * An object with these members and any others, such as a stored record. They may be inherited or
 * be getters. One that is missing counts as `undefined`, and so breaks its own rule.
 */
export function objectWith<Entries extends v.ObjectEntries>(entries: Entries): ObjectOf<Entries> {
  const keys = Object.keys(entries);
  const pick = (object: Fields) => {
    const picked: Fields = {};
    for (const key of keys) picked[key] = object[key];
    return picked;
  };
  return v.pipe(anObject(), v.transform(pick), v.object<v.ObjectEntries>(entries)) as ObjectOf<
    Entries
  >;
}

/**
 * As `objectWith`, but no other key of its own may be set, unless to `undefined`. `hints` say why a
 * tempting key is no option.
 */
export function optionsOf<Entries extends v.ObjectEntries>(
  entries: Entries,
  hints: Readonly<Record<string, string>> = {},
): ObjectOf<Entries> {
  const strayKey = (object: Fields) =>
    Object.keys(object).find((key) => !Object.hasOwn(entries, key) && object[key] !== undefined);
  const showStray = (object: unknown) => {
    const key = strayKey(object as Fields)!;
    return receivedWord(key) + (Object.hasOwn(hints, key) ? `. ${hints[key]}` : "");
  };
  const rule = showing(showStray, `may hold ${Object.keys(entries).join(", ")}`);
  const hasNoStray = (object: Fields) => strayKey(object) === undefined;
  return v.pipe(
    anObject(),
    v.check(hasNoStray, rule),
    objectWith(entries) as v.GenericSchema<Fields>,
  ) as ObjectOf<Entries>;
}

function anObject(): Schema<Fields> {
  return satisfying((value) => isRecord(value) && !(value instanceof Promise), "must be an object");
}

/** Entries for options that are known here, and checked by whoever they are handed to. */
export function unchecked<const Key extends string>(
  keys: readonly Key[],
): Record<Key, v.UnknownSchema> {
  return v.entriesFromList(keys, v.unknown());
}

/**
 * Any value for which `test` is truthy. It is not copied. Where a name or a date is wanted, pass
 * `receivedWord` to `show` a typing error.
 */
export function satisfying<Value = unknown>(
  test: (value: Value) => unknown,
  rule: string,
  show: Show = received,
): Schema<Value> {
  return v.custom<Value>((value) => !!test(value as Value), showing(show, rule));
}

export function oneOf<const Choice extends string>(choices: readonly Choice[]): Schema<Choice> {
  return v.picklist(choices, showing(receivedWord, `must be one of ${choices.join(", ")}`));
}

export function wholeNumber(least = 1, most: number = Infinity): Schema<number> {
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  return satisfying<number>(
    (value) => Number.isSafeInteger(value) && value >= least && value <= most,
    `must be a whole number ${range}`,
    (value) => typeof value === "number" ? String(value) : received(value),
  );
}

/** A whole number from `least` up, or Infinity. */
export function limit(least: 0 | 1 = 1): Schema<number> {
  return satisfying<number>(
    (value) => value === Infinity || (Number.isInteger(value) && value >= least),
    `must be a whole number${least ? " above 0" : ", 0 or more"}`,
  );
}

/** A path or a `file:` URL, and no server's URL, which later errors would repeat. */
export function pathOf(what: string): Schema<string | URL> {
  const isUrlText = (value: unknown) =>
    typeof value === "string" && /^\s*[a-z][a-z\d+.-]+:\/\//i.test(value);
  const isPath = (value: unknown) =>
    value instanceof URL
      ? value.protocol === "file:"
      : typeof value === "string" && value && !isUrlText(value);
  return satisfying<string | URL>(isPath, `expected the path of ${what}`, (value) => {
    if (value instanceof URL) return "the URL of a server";
    return isUrlText(value) ? "a string that is a URL" : received(value);
  });
}

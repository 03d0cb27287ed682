import { isObject, ownValue } from "../../core/values.ts";
import type { Secrets } from "./echoes.ts";
import { addField, type Json, type JsonObject, mask } from "./json.ts";
import { type Shape, shapeOf } from "./kinds.ts";
import type { Settings } from "./options.ts";
import type { OrdinaryKeys } from "./ordinary-keys.ts";
import { holdsBoundValues, type Place, placeAfter, placeOfField } from "./places.ts";
import { secretsOfCommand } from "./redis.ts";
import { isName } from "./secret-names.ts";
import { maxSiblings, namedBySibling } from "./siblings.ts";
import { minGuessLength } from "./text/find-secrets.ts";

/** What reading an object needs of the walk that came upon it. */
export interface Reader {
  readonly settings: Settings;
  readonly secrets: Secrets;
  readonly ordinaryKeys: OrdinaryKeys;
  budget: number;
  keysLeft: number;
  readonly isInError: boolean;
  /** Whether to mask a text that a database's error quotes from its statement. */
  hidesBoundValue(value: string): boolean;
  value(value: unknown): Json;
  child(key: string | number, value: unknown, place?: Place, isOrdinaryKey?: boolean): Json;
  note(text: string): string;
  text(text: string, maxLength?: number, minSecret?: number): string;
  key(key: string, isOrdinary?: boolean): string;
}

/** Shows an object by its contents. `secretItems` are those of an array that its place marks. */
export function readContainer(
  walk: Reader,
  object: object,
  shape: Shape,
  secretItems?: ReadonlySet<number>,
): Json {
  switch (shape.kind) {
    case "error":
      return readError(walk, object, shape.name);
    case "map":
      return readMap(walk, object as Iterable<[unknown, unknown]>, shape.name);
    case "set":
      return readSet(walk, object as Iterable<unknown>, shape.name);
    case "pairs":
      return readPairs(walk, object as Iterable<[string, unknown]>, shape.name);
    case "immutableList":
      return readImmutableList(walk, object as Immutable<unknown>);
    case "immutableMap":
      return readImmutableMap(walk, object as Immutable<[unknown, unknown]>, shape.name);
  }
  // Asked with `in`, since an RPC client makes up a remote method for any name that is read.
  const member = "toJSON" in object && object.toJSON;
  const toJSON = typeof member === "function" && member;
  if (toJSON && mayDrain(object, toJSON)) return { $type: walk.note(shape.name || "Object") };
  // A `toJSON` that throws makes the object unreadable: its fields may be what it was hiding.
  const data: unknown = toJSON ? toJSON.call(object, "") : object;
  if (data !== object) {
    learnOmittedSecrets(walk, object);
    const isRecord = typeof data === "object" && data && shapeOf(data).kind === "fields";
    if (!isRecord) return walk.value(data);
  }
  return Array.isArray(data)
    ? readArray(walk, data, secretItems)
    : readFields(walk, data as object, shape.name);
}

/** A `toJSON` often leaves out the password, which the call may still pass on. */
function learnOmittedSecrets({ settings, secrets }: Reader, object: object): void {
  for (const key of Array.isArray(object) ? [] : Object.keys(object).slice(0, maxSiblings)) {
    const value = settings.redaction.masksKey(key) && ownValue(object, key);
    if (typeof value === "string" && !settings.redaction.allowance([key], value)) {
      secrets.add(value);
    }
  }
}

/**
 * Whether `toJSON` might run through an iterable, which can be endless or good for one use. Only its
 * source can tell without trying: one that does nothing with `this` but read fields is safe.
 */
function mayDrain(object: object, toJSON: object): boolean {
  const isIterable = Symbol.iterator in object || Symbol.asyncIterator in object;
  if (!isIterable || Array.isArray(object)) return false;
  const source = Function.prototype.toString.call(toJSON);
  return !/\bthis\b/.test(source) || /\bsuper\b|\bthis\b(?!\.#?[\w$]+(?![\w$(]))/.test(source);
}

function readFields(walk: Reader, object: object, className: string): JsonObject {
  const json: JsonObject = className ? { $type: walk.note(className) } : {};
  if (className) walk.budget -= 8;
  return addFields(walk, object, Object.keys(object), json);
}

/** An own property as JSON. A getter is not run: it could change the object, or never return. */
function readProperty(
  walk: Reader,
  key: string | number,
  property: PropertyDescriptor | undefined,
  place: Place,
  isOrdinaryKey = false,
): Json | undefined {
  if (property?.value !== undefined) return walk.child(key, property.value, place, isOrdinaryKey);
  return property?.get && walk.note("[Getter]");
}

function addFields(
  walk: Reader,
  object: object,
  keys: string[],
  json: JsonObject,
): JsonObject {
  const { redaction } = walk.settings;
  walk.keysLeft -= keys.length;
  const first = keys.length > maxSiblings ? keys.slice(0, maxSiblings) : keys;
  const properties = first.map((key) => Object.getOwnPropertyDescriptor(object, key));
  const named = namedBySibling(first, properties, redaction);
  let count = 0;
  for (; count < keys.length && count < walk.settings.maxEntries && walk.budget > 0; count++) {
    const key = keys[count]!;
    const property = properties[count] ?? Object.getOwnPropertyDescriptor(object, key);
    const isOrdinary = walk.ordinaryKeys.has(key);
    const place = named?.has(key) ||
      (!isOrdinary && placeOfField(object, key, property?.value, redaction));
    let value = readProperty(walk, key, property, place, isOrdinary);
    if (walk.isInError && holdsBoundValues(object, key)) value = maskBoundValues(walk, value);
    if (value === undefined) {
      walk.budget--;
      continue;
    }
    const shownKey = walk.key(key, isOrdinary);
    if (isOrdinary && shownKey === key) json[key] = value;
    else addField(json, shownKey, value);
  }
  if (count < keys.length) addField(json, walk.note("$more"), keys.length - count);
  return json;
}

/** The values of a failed statement. Its columns' names need not say which of them are secret. */
function maskBoundValues(walk: Reader, values: Json | undefined): Json | undefined {
  if (typeof values === "string") return walk.hidesBoundValue(values) ? mask : values;
  if (typeof values !== "object" || values === null) return values;
  for (const [key, value] of Object.entries(values)) {
    if (key !== "$type") Reflect.set(values, key, maskBoundValues(walk, value));
  }
  return values;
}

/** Not always enumerable: those of `cause`, AggregateError and SuppressedError. */
const errorKeys = ["code", "cause", "errors", "error", "suppressed"];

function readError(walk: Reader, error: object, className: string): JsonObject {
  walk.secrets.takeEchoesFrom(error);
  const name = readQuietly(error, "name");
  const json: JsonObject = className && className !== name ? { $type: walk.note(className) } : {};
  // No password may wipe out the name: not a weak one such as "Error", nor the class's own name.
  if (className && name === className) json.name = walk.note(className);
  else json.name = typeof name === "string" ? walk.text(name, 256, 8) : "Error";
  const message = readQuietly(error, "message") ?? "";
  json.message = walk.child("message", message);
  walk.budget -= 32;
  const stack = readQuietly(error, "stack");
  if (typeof stack === "string") json.stack = readStack(walk, stack, message, json.message);

  const keys = Object.keys(error).filter((key) => !/^(?:name|message|stack)$/.test(key));
  const hidden = errorKeys.filter((key) => Object.hasOwn(error, key) && !keys.includes(key));
  return addFields(walk, error, hidden.concat(keys), json);
}

/**
 * A stack repeats the message. That part is shown just as the message was, so that a long one
 * leaves room for the frames, and one that `redact` masks is masked here too.
 */
function readStack(walk: Reader, stack: string, message: unknown, shown: Json): Json {
  const start = stack.slice(0, 256).indexOf(": ") + 2;
  if (shown === message || typeof message !== "string" || !stack.startsWith(message, start)) {
    return walk.child("stack", stack);
  }
  const frames = walk.child("stack", stack.slice(start + message.length));
  return walk.text(stack.slice(0, start), 256, 8) + walk.note(String(shown)) + frames;
}

function readArray(
  walk: Reader,
  array: readonly unknown[],
  secretItems?: ReadonlySet<number>,
): Json[] {
  const { length } = array;
  const { redaction } = walk.settings;
  const json: Json[] = [];
  let previous: unknown;
  let isPairValue = false;
  for (let index = 0; index < length && hasRoom(walk, index); index++) {
    const property = Object.getOwnPropertyDescriptor(array, index);
    const item: unknown = property?.value;
    if (index === 0) secretItems ??= secretsOfCommand(item, array, redaction);
    const isSecret: boolean = isPairValue || !!secretItems?.has(index);
    // The guess may be wrong, as in a list of column names, so a short item is not looked for
    // elsewhere.
    if (isSecret && typeof item === "string" && item.length < minGuessLength) {
      json.push(walk.note(mask));
    } else {
      const place = isSecret || placeAfter(previous, item, redaction);
      json.push(readProperty(walk, index, property, place) ?? walk.value(null));
    }
    // Names and values take turns in raw headers and entries; on a command line a flag may be anywhere.
    isPairValue = !isSecret && typeof item === "string" && !secretItems?.size &&
      (item[0] === "-" || (index % 2 === 0 && length % 2 === 0)) && isName(item) &&
      redaction.masksValueAsKey(item);
    previous = item;
  }
  if (json.length < length) json.push(walk.note(`[${length - json.length} more]`));
  return json;
}

/** An eager collection of Immutable. Its own `toJSON` would copy all of it. */
type Immutable<Item> = Iterable<Item> & { readonly size: number };

function readImmutableList(walk: Reader, list: Immutable<unknown>): Json[] {
  const items: unknown[] = [];
  each(walk, list, (item) => items.push(item));
  // The holes are never reached, and count as cut.
  items.length = list.size;
  return readArray(walk, items);
}

function readImmutableMap(
  walk: Reader,
  map: Immutable<[unknown, unknown]>,
  className: string,
): JsonObject {
  const entries: [unknown, unknown][] = [];
  const { $more } = each(walk, map, (entry) => entries.push(entry));
  if (entries.some(([key]) => isObject(key))) return readMap(walk, map, className);
  const json = readFields(walk, Object.fromEntries(entries), className);
  if ($more) json.$more = typeof $more === "number" ? $more + Number(json.$more ?? 0) : $more;
  return json;
}

function readSet(walk: Reader, set: Iterable<unknown>, className: string): JsonObject {
  const values: Json[] = [];
  const more = each(walk, set, (value) => values.push(walk.child(values.length, value)));
  return { $type: walk.note(className), values, ...more };
}

function readMap(
  walk: Reader,
  map: Iterable<[unknown, unknown]>,
  className: string,
): JsonObject {
  const entries: Json[] = [];
  const more = each(walk, map, ([key, value]) => {
    const step = typeof key === "symbol" ? key.description : key;
    const isNamed = typeof step === "string" || typeof step === "number";
    const shownKey = typeof key === "string" ? walk.key(key) : walk.value(key);
    entries.push([shownKey, walk.child(isNamed ? step : entries.length, value)]);
    walk.budget -= 3;
  });
  return { $type: walk.note(className), entries, ...more };
}

/** Headers, FormData and URLSearchParams. A name that is repeated gets an array of its values. */
function readPairs(
  walk: Reader,
  pairs: Iterable<[string, unknown]>,
  className: string,
): JsonObject {
  const groups = new Map<string, Json[]>();
  const fields: Record<string, unknown> = Object.create(null);
  each(walk, pairs, ([name, value]) => fields[name] = value);
  const { redaction } = walk.settings;
  const names = Object.keys(fields).slice(0, maxSiblings);
  const named = namedBySibling(names, names.map((name) => ({ value: fields[name] })), redaction);
  const more = each(walk, pairs, ([name, value]) => {
    const key = walk.key(name);
    const place = named?.has(name) || placeOfField(fields, name, value, redaction);
    groups.set(key, [...groups.get(key) ?? [], walk.child(name, value, place)]);
  });
  const json: JsonObject = { $type: walk.note(className) };
  for (const [key, values] of groups) addField(json, key, values.length > 1 ? values : values[0]!);
  return Object.assign(json, more);
}

function hasRoom(walk: Reader, count: number): boolean {
  return count < walk.settings.maxEntries && walk.budget > 0;
}

/** Visits items while there is room, and tells how many are left, where the collection knows. */
function each<Item>(walk: Reader, items: Iterable<Item>, visit: (item: Item) => void): JsonObject {
  let count = 0;
  walk.budget -= 20;
  for (const item of items) {
    if (!hasRoom(walk, count)) {
      const size = readQuietly(items, "size");
      return { $more: Number.isSafeInteger(size) ? (size as number) - count : true };
    }
    visit(item);
    count++;
  }
  return {};
}

/** Describes an object that is not shown by its contents, without consuming it. */
export function summarise(walk: Reader, object: object, { kind, name }: Shape): Json | undefined {
  const get = (key: string) => readQuietly(object, key);
  const describe = (facts: Record<string, unknown>) => {
    const summary: JsonObject = { $type: walk.note(name || "Object") };
    for (const [key, fact] of Object.entries(facts)) {
      if (typeof fact === "number" || (typeof fact === "string" && fact)) {
        summary[walk.note(key)] = walk.child(key, fact);
      }
    }
    walk.budget -= 8;
    return summary;
  };
  switch (kind) {
    case "date":
      return walk.text(String((object as Date).toJSON() ?? "Invalid Date"));
    case "text":
      return walk.text(String(object));
    case "boxed": {
      const value: unknown = object.valueOf();
      return typeof value === "object" ? describe({}) : walk.value(value);
    }
    case "binary":
      return describe({ size: get("byteLength") });
    case "blob":
      // In Bun a File has the prototype of a Blob.
      if (name === "Blob" && get("name")) name = "File";
      return describe({ name: get("name"), type: get("type"), size: get("size") });
    case "message":
      return describe({ method: get("method"), url: get("url"), status: get("status") });
    case "stream":
      return describe({
        method: get("method"),
        // Express rewrites `url` inside a router.
        url: get("originalUrl") ?? get("url"),
        path: get("url") ? undefined : get("path"),
        status: get("statusCode"),
      });
    case "opaque":
      return describe({});
  }
}

/** Reads a property that built-ins keep behind a getter. */
function readQuietly(object: object, key: string): unknown {
  try {
    return (object as Record<string, unknown>)[key];
  } catch {
    return undefined;
  }
}

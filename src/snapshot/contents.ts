import { ownValue } from "../core/internal.ts";
import type { Secrets } from "./echoes.ts";
import { addField, type Json, type JsonObject, mask } from "./json.ts";
import { type Shape, shapeOf } from "./kinds.ts";
import type { Settings } from "./options.ts";
import { isName } from "./secret-names.ts";
import { minGuessLength } from "./text/find-secrets.ts";

/** What reading an object needs of the walk that came upon it. */
export interface Reader {
  readonly settings: Settings;
  readonly secrets: Secrets;
  budget: number;
  keysLeft: number;
  value(value: unknown): Json;
  child(key: string | number, value: unknown): Json;
  hide(value: unknown): string;
  note(text: string): string;
  text(text: string, maxLength?: number, minSecret?: number): string;
  key(key: string): string;
}

/** Shows an object by its contents. */
export function readContainer(walk: Reader, object: object, shape: Shape): Json {
  switch (shape.kind) {
    case "error":
      return readError(walk, object, shape.name);
    case "map":
      return readMap(walk, object as Iterable<[unknown, unknown]>, shape.name);
    case "set":
      return readSet(walk, object as Iterable<unknown>, shape.name);
    case "pairs":
      return readPairs(walk, object as Iterable<[string, unknown]>, shape.name);
  }
  // Asked with `in`, since an RPC client makes up a remote method for any name that is read.
  const toJSON = "toJSON" in object && object.toJSON;
  // A `toJSON` that throws makes the object unreadable: its fields may be what it was hiding.
  const data: unknown = typeof toJSON === "function" ? toJSON.call(object, "") : object;
  if (data !== object) {
    const isRecord = typeof data === "object" && data && shapeOf(data).kind === "fields";
    if (!isRecord) return walk.value(data);
  }
  return Array.isArray(data) ? readArray(walk, data) : readFields(walk, data as object, shape.name);
}

const namingKeys = ["name", "Name", "key", "Key", "field", "path", "property", "param"];
/** The private members of a JSON Web Key. */
const privateInWebKey = /^(?:[dkpq]|d[pq]|qi)$/;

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
  isSecret: boolean,
): Json | undefined {
  if (property?.get) return walk.note("[Getter]");
  if (property?.value === undefined) return undefined;
  return isSecret ? walk.hide(property.value) : walk.child(key, property.value);
}

function addFields(
  walk: Reader,
  object: object,
  keys: string[],
  json: JsonObject,
): JsonObject {
  walk.keysLeft -= keys.length;
  let count = 0;
  for (; count < keys.length && count < walk.settings.maxEntries && walk.budget > 0; count++) {
    const key = keys[count]!;
    const property = Object.getOwnPropertyDescriptor(object, key);
    const value = readProperty(walk, key, property, isSecretIn(walk, object, key));
    if (value === undefined) walk.budget--;
    else addField(json, walk.key(key), value);
  }
  if (count < keys.length) addField(json, walk.note("$more"), keys.length - count);
  return json;
}

/** Whether the fields beside `key` tell that it holds a secret. */
function isSecretIn(walk: Reader, object: object, key: string): boolean {
  if (key.length < 3) return privateInWebKey.test(key) && ownValue(object, "kty") !== undefined;
  if (key !== "value" && key !== "Value") return false;
  // A pair such as `{ name: "Authorization", value }`.
  return namingKeys.some((naming) => {
    const name = ownValue(object, naming);
    return isName(name) && walk.settings.redaction.masksKey(name);
  });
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

function readArray(walk: Reader, array: readonly unknown[]): Json[] {
  const { length } = array;
  const json: Json[] = [];
  let isSecret = false;
  for (let index = 0; index < length && hasRoom(walk, index); index++) {
    const property = Object.getOwnPropertyDescriptor(array, index);
    const item: unknown = property?.value;
    // The guess may be wrong, as in a list of column names, so a short item is not looked for
    // elsewhere.
    if (isSecret && typeof item === "string" && item.length < minGuessLength) {
      json.push(walk.note(mask));
    } else json.push(readProperty(walk, index, property, isSecret) ?? walk.value(null));
    // Names and values take turns in raw headers and entries; on a command line a flag may be anywhere.
    isSecret = !isSecret && isName(item) &&
      (item[0] === "-" || (index % 2 === 0 && length % 2 === 0)) &&
      walk.settings.redaction.masksKey(item);
  }
  if (json.length < length) json.push(walk.note(`[${length - json.length} more]`));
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
  const more = each(walk, pairs, ([name, value]) => {
    const key = walk.key(name);
    groups.set(key, [...groups.get(key) ?? [], walk.child(name, value)]);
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

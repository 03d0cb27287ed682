import { addField, type Json, type JsonObject } from "./json.ts";
import { ownValue } from "./kinds.ts";
import { isName } from "./secret-names.ts";
import { readQuietly } from "./summaries.ts";
import type { Walk } from "./walk.ts";

/** Not always enumerable: those of `cause`, AggregateError, SuppressedError and DOMException. */
const errorKeys = ["code", "cause", "errors", "error", "suppressed"];

export function readFields(walk: Walk, object: object, className: string): JsonObject {
  const json: JsonObject = className ? { $type: walk.note(className) } : {};
  if (className) walk.budget -= 8;
  return addFields(walk, object, Object.keys(object), json);
}

export function readError(walk: Walk, error: object, className: string): JsonObject {
  const name = readQuietly(error, "name");
  const json: JsonObject = className && className !== name ? { $type: walk.note(className) } : {};
  // A weak password such as "Error" must not wipe out the name.
  json.name = typeof name === "string" ? walk.text(name, 256, 8) : "Error";
  const message = walk.child("message", readQuietly(error, "message") ?? "");
  json.message = message;
  walk.budget -= 32;
  const stack = readQuietly(error, "stack");
  if (typeof stack === "string") json.stack = walk.child("stack", stack);

  const keys = Object.keys(error).filter((key) => !/^(?:name|message|stack)$/.test(key));
  const hidden = errorKeys.filter((key) => Object.hasOwn(error, key) && !keys.includes(key));
  return addFields(walk, error, hidden.concat(keys), json);
}

/** An own property as JSON. A getter is not run: it could change the object, or never return. */
export function readProperty(
  walk: Walk,
  object: object,
  key: string | number,
  isSecret: boolean,
): Json | undefined {
  const property = Object.getOwnPropertyDescriptor(object, key);
  if (property?.get) return walk.note("[Getter]");
  if (property?.value === undefined) return undefined;
  return isSecret ? walk.hide(property.value) : walk.child(key, property.value);
}

function addFields(walk: Walk, object: object, keys: string[], json: JsonObject): JsonObject {
  walk.keysLeft -= keys.length;
  let count = 0;
  for (; count < keys.length && count < walk.settings.maxEntries && walk.budget > 0; count++) {
    const key = keys[count]!;
    const value = readProperty(walk, object, key, key === "value" && namesSecret(walk, object));
    if (value === undefined) walk.budget--;
    else addField(json, walk.key(key), value);
  }
  if (count < keys.length) addField(json, walk.note("$more"), keys.length - count);
  return json;
}

/** Whether this is a pair such as `{ name: "Authorization", value }`. */
function namesSecret(walk: Walk, object: object): boolean {
  return ["name", "key", "field", "path"].some((key) => {
    const name = ownValue(object, key);
    return isName(name) && walk.settings.redaction.masksKey(name);
  });
}

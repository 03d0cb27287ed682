import { ownValue } from "../core/internal.ts";
import { isName } from "./redaction/secret-names.ts";
import { addField, type Json, type JsonObject } from "./json.ts";
import type { Walk } from "./walk.ts";

const namingKeys = ["name", "Name", "key", "Key", "field", "path", "property", "param"];
/** The private members of a JSON Web Key. */
const privateInWebKey = /^(?:[dkpq]|d[pq]|qi)$/;

export function readFields(walk: Walk, object: object, className: string): JsonObject {
  const json: JsonObject = className ? { $type: walk.note(className) } : {};
  if (className) walk.budget -= 8;
  return addFields(walk, object, Object.keys(object), json);
}

/** An own property as JSON. A getter is not run: it could change the object, or never return. */
export function readProperty(
  walk: Walk,
  key: string | number,
  property: PropertyDescriptor | undefined,
  isSecret: boolean,
): Json | undefined {
  if (property?.get) return walk.note("[Getter]");
  if (property?.value === undefined) return undefined;
  return isSecret ? walk.hide(property.value) : walk.child(key, property.value);
}

export function addFields(
  walk: Walk,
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
function isSecretIn(walk: Walk, object: object, key: string): boolean {
  if (key.length < 3) return privateInWebKey.test(key) && ownValue(object, "kty") !== undefined;
  if (key !== "value" && key !== "Value") return false;
  // A pair such as `{ name: "Authorization", value }`.
  return namingKeys.some((naming) => {
    const name = ownValue(object, naming);
    return isName(name) && walk.settings.redaction.masksKey(name);
  });
}

import { isName } from "./redaction/secret-names.ts";
import { readProperty } from "./fields.ts";
import { addField, type Json, type JsonObject, mask } from "./json.ts";
import { readQuietly } from "./summaries.ts";
import { minGuessLength } from "./text.ts";
import type { Walk } from "./walk.ts";

export function readArray(walk: Walk, array: readonly unknown[]): Json[] {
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

export function readSet(walk: Walk, set: Iterable<unknown>, className: string): JsonObject {
  const values: Json[] = [];
  const more = each(walk, set, (value) => values.push(walk.child(values.length, value)));
  return { $type: walk.note(className), values, ...more };
}

export function readMap(
  walk: Walk,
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
export function readPairs(
  walk: Walk,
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

function hasRoom(walk: Walk, count: number): boolean {
  return count < walk.settings.maxEntries && walk.budget > 0;
}

/** Visits items while there is room, and tells how many are left, where the collection knows. */
function each<Item>(walk: Walk, items: Iterable<Item>, visit: (item: Item) => void): JsonObject {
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

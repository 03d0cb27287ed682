/** Plain JSON data. */
export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export type JsonObject = { [key: string]: Json };

export const mask = "***";

/** How many characters a partial mask shows: `keepLast`, or none if that is over half of `text`. */
export function keptLength(text: string, keepLast: number): number {
  if (!keepLast || text.length < 2 * keepLast) return 0;
  return /[\udc00-\udfff]/.test(text.at(-keepLast)!) ? keepLast - 1 : keepLast;
}

/** Adds a field and loses none: a key that is taken gets a number, and `__proto__` stays data. */
export function addField(object: JsonObject, key: string, value: Json): void {
  if (object[key] === undefined) object[key] = value;
  else if (Object.hasOwn(object, key)) {
    addField(object, `${key}~${Object.keys(object).length}`, value);
  } else {
    // Assignment would run an inherited setter, and fails where Object.prototype is frozen.
    const descriptor = { value, enumerable: true, writable: true, configurable: true };
    Object.defineProperty(object, key, descriptor);
  }
}

/** A copy that shares no object with `json`. */
export function copyJson<Value extends Json>(json: Value): Value {
  if (typeof json !== "object" || json === null) return json;
  if (Array.isArray(json)) return json.map(copyJson) as Value;
  const copy: JsonObject = { ...json as JsonObject };
  for (const key of Object.keys(copy)) {
    const value = copy[key]!;
    if (typeof value === "object") copy[key] = copyJson(value);
  }
  return copy as Value;
}

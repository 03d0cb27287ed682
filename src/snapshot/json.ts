/** Plain data, which `JSON.stringify` and `JSON.parse` carry unchanged. */
export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export type JsonObject = { [key: string]: Json };

export const mask = "***";

/** Adds a field and loses none: a key that is taken gets a number, and `__proto__` stays data. */
export function addField(object: JsonObject, key: string, value: Json): void {
  if (Object.hasOwn(object, key)) key = `${key}~${Object.keys(object).length}`;
  if (!(key in object)) object[key] = value;
  // Assignment would run an inherited setter, and fails where Object.prototype is frozen.
  else {
    const descriptor = { value, enumerable: true, writable: true, configurable: true };
    Object.defineProperty(object, key, descriptor);
  }
}

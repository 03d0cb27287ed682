/** Plain data, which `JSON.stringify` and `JSON.parse` carry unchanged. */
export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export type JsonObject = { [key: string]: Json };

export const mask = "***";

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

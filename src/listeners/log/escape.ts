// Escapes the control characters that `printable` does and `JSON.stringify` does not.
import { printable } from "../../support/snapshot/internal.ts";
import type { Json } from "../../support/snapshot/mod.ts";

const unsafeInJson = /[\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/;

/** The escapes are part of the values, so they last when the text is parsed. */
export function escapeJsonText(text: string): string {
  if (!unsafeInJson.test(text)) return text;
  return text.replace(new RegExp(unsafeInJson, "g"), (mark) => `\\${printable(mark)}`);
}

/** Returns `json` itself, or a copy with those characters escaped if it has any. */
export function escapeFields<Value extends Json>(json: Value): Value {
  return isUnsafe(json) ? JSON.parse(escapeJsonText(JSON.stringify(json))) : json;
}

function isUnsafe(json: Json | undefined): boolean {
  if (typeof json === "string") return isUnsafeText(json);
  if (typeof json !== "object" || json === null) return false;
  if (Array.isArray(json)) return json.some(isUnsafe);
  for (const key in json) if (isUnsafeText(key) || isUnsafe(json[key])) return true;
  return false;
}

/** Most texts are short keys in ASCII, for which a loop is cheaper than starting a RegExp. */
function isUnsafeText(text: string): boolean {
  if (text.length > 16) return unsafeInJson.test(text);
  for (let index = 0; index < text.length; index++) {
    if (text.charCodeAt(index) > 126) return unsafeInJson.test(text);
  }
  return false;
}

import type { Json } from "../../snapshot/mod.ts";
import { printable } from "../../snapshot/internal.ts";

/** The marks that `printable` spells out and `JSON.stringify` leaves as they are. */
const unsafeInJson = /[\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;
const hasUnsafe = new RegExp(unsafeInJson.source);

/** `json` itself, or where it holds marks that JSON would let through, a copy that spells them. */
export function escapeFields<Value extends Json>(json: Value): Value {
  if (!isUnsafe(json)) return json;
  return JSON.parse(JSON.stringify(json).replace(unsafeInJson, (mark) => `\\${printable(mark)}`));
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
  if (text.length > 16) return hasUnsafe.test(text);
  for (let index = 0; index < text.length; index++) {
    if (text.charCodeAt(index) > 126) return hasUnsafe.test(text);
  }
  return false;
}

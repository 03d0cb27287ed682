import type { Json } from "../snapshot/mod.ts";

// Terminal controls, line separators, and the marks that reorder text.
const unsafeInLine = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;
/** Those of them that `JSON.stringify` leaves as they are. */
const unsafeInJson = /[\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;
const hasUnsafe = new RegExp(unsafeInJson.source);

const spellOut = (mark: string) =>
  mark === "\n" ? "\\n" : `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** Text that stays on its line and cannot steer a terminal. */
export function escapeLine(text: string): string {
  return /^[ -~]*$/.test(text) ? text : text.replace(unsafeInLine, spellOut);
}

/** `json` itself, or where it holds marks that JSON would let through, a copy that spells them. */
export function escapeFields<Value extends Json>(json: Value): Value {
  if (!isUnsafe(json)) return json;
  return JSON.parse(JSON.stringify(json).replace(unsafeInJson, (mark) => `\\${spellOut(mark)}`));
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

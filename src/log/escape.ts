import type { Json } from "../snapshot/mod.ts";

// Terminal controls, line separators, and the marks that reorder text.
const unsafeInLine = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;
/** Those of them that `JSON.stringify` leaves as they are. */
const unsafeInJson = /[\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;

const spellOut = (mark: string) =>
  mark === "\n" ? "\\n" : `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** Text that stays on its line and cannot steer a terminal. */
export function escapeLine(text: string): string {
  return text.replace(unsafeInLine, spellOut);
}

/** `json` itself, or where it holds marks that JSON would let through, a copy that spells them. */
export function escapeFields<Value extends Json>(json: Value): Value {
  if (!isUnsafe(json)) return json;
  return JSON.parse(JSON.stringify(json).replace(unsafeInJson, (mark) => `\\${spellOut(mark)}`));
}

function isUnsafe(json: Json | undefined): boolean {
  if (typeof json === "string") return json.search(unsafeInJson) >= 0;
  if (typeof json !== "object" || json === null) return false;
  if (Array.isArray(json)) return json.some(isUnsafe);
  for (const key of Object.keys(json)) if (isUnsafe(key) || isUnsafe(json[key])) return true;
  return false;
}

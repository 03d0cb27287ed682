// Control characters, halves of surrogate pairs, line separators and the marks that reorder text.
const unsafe = /[\p{Cc}\p{Cs}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;

const spellOut = (mark: string) =>
  mark === "\n" ? "\\n" : `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** Text that stays on its line and cannot steer a terminal. One line of JSON stays valid JSON. */
export function printable(text: string): string {
  return /^[ -~]*$/.test(text) ? text : text.replace(unsafe, spellOut);
}

/** The first `maxLength` characters and a mark. It never cuts inside a surrogate pair. */
export function cut(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  return `${text.slice(0, maxLength).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** Any text as one line of at most `maxLength` characters, with a visible cut. */
export function oneLine(text: string, maxLength: number): string {
  const cut = text.length > maxLength
    ? `${text.slice(0, maxLength - 1).replace(/[\ud800-\udbff]$/, "")}…`
    : text;
  return cut.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, " ").trim();
}

/** A user's text in quotes, for an error message. */
export function quote(text: string): string {
  return oneLine(JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text), 500);
}

import { cut } from "../snapshot/internal.ts";

/** Any text as one line of at most `maxLength` characters, with a visible cut. */
export function oneLine(text: string, maxLength: number): string {
  const short = text.length > maxLength ? cut(text, maxLength - 1) : text;
  return short.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, " ").trim();
}

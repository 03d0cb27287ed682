import type { Span } from "./secrets.ts";

/** How a key is tied to its value in text. */
export type Syntax = "query" | "encodedQuery" | "json" | "setting" | "header" | "colon" | "equals";

const values: Record<Syntax, RegExp> = {
  query: /[^\s&#"<>]*/y,
  encodedQuery: /[^\s&#"<>]*?(?=%26|[\s&#"<>]|$)/y,
  json: /[^\s,}\]]*/y,
  setting: /[^;\r\n]*/y,
  header: /[^\r\n]*/y,
  colon: /(?:(?:bearer|basic) )?\S*/iy,
  equals: /(?:(?:bearer|basic) )?[^\s&]*/iy,
};
/** As in a snapshot of a snapshot. */
const masked = /\*\*\*(?=[\s,;&#)\]}]|%26|$)/y;
/** "password: must be longer" is a sentence about a password. */
const prose = /(?![Bb]earer |Basic )[A-Za-z][a-z]* [A-Za-z]|[Rr]equired\b/y;

/** Where the value at `start` lies, without its quotes, unless there is nothing to mask. */
export function valueAt(text: string, start: number, syntax: Syntax): Span | undefined {
  const isQuery = syntax === "query" || syntax === "encodedQuery";
  while (!isQuery && isBlank(text[start])) start++;
  const endOf = (pattern: RegExp) => {
    pattern.lastIndex = start;
    return pattern.test(text) ? pattern.lastIndex : start;
  };
  if (endOf(masked) > start || (syntax === "colon" && endOf(prose) > start)) return;
  if (isQuery) return [start, endOf(values[syntax])];
  if (isQuote(text[start])) return [start + 1, closingQuote(text, start + 1)];
  if (text.startsWith('\\"', start)) return [start + 2, closingEscapedQuote(text, start + 2)];
  if (text[start] === "{" || text[start] === "[") return [start, closingBracket(text, start)];
  const end = endOf(values[syntax]);
  return [start, text[end - 1] === "," || text[end - 1] === ";" ? end - 1 : end];
}

export function isBlank(character: string | undefined): boolean {
  return character === " " || character === "\t";
}

export function isQuote(character: string | undefined): boolean {
  return character === '"' || character === "'";
}

function closingQuote(text: string, start: number): number {
  let end = start;
  while (end < text.length && text[end] !== text[start - 1]) end += text[end] === "\\" ? 2 : 1;
  return Math.min(end, text.length);
}

/** In JSON that is itself inside a JSON string. */
function closingEscapedQuote(text: string, start: number): number {
  let end = start;
  while (end < text.length && !(text.startsWith('\\"', end) && text[end - 1] !== "\\")) end++;
  return end;
}

function closingBracket(text: string, start: number): number {
  for (let end = start, depth = 0; end < text.length; end++) {
    const character = text[end];
    if (character === '"') end = closingQuote(text, end + 1);
    else if (character === "{" || character === "[") depth++;
    else if ((character === "}" || character === "]") && --depth === 0) return end + 1;
  }
  return text.length;
}

import type { Span } from "../echoes.ts";
import type { Redaction } from "../redaction.ts";
import type { Cue } from "./cue-scanner.ts";

/** The colons of a time are none of these. */
export const assignmentCue: Cue = /=|%3D|["' \t]:|:["' \t]|:[\w+/=]{6}/;

const separator = /(?<!=)=(?!=)>?|:|%3D/g;
/** Matches where a key ends, and looks back to its start. */
const keyBefore = /(?<=([\w%[\]-]{0,64}))/y;
/** Six characters that mix letters and digits, or a long stretch of base64. */
const likelySecret = /(?=[\w+=]{6})(?=[\w+=]{0,63}[A-Za-z])[\w+=]{0,63}\d|[A-Za-z\d+/]{32}/y;
const wordBefore = /[a-z]+[. ]$/i;
/** Too common to mask as keys, but in a query string they grant access. */
const querySecret = /^(?:key|sig|(?:x-\w+-)?signature)$/i;

/** Finds values under secret keys in text: query and connection strings, JSON, header lines. */
export function findAssignments(text: string, redaction: Redaction, spans: Span[]): void {
  separator.lastIndex = 0;
  for (let match; (match = separator.exec(text));) {
    const start = separator.lastIndex;
    let keyEnd = match.index;
    while (isBlank(text[keyEnd - 1])) keyEnd--;
    const isQuoted = isQuote(text[keyEnd - 1]);
    if (isQuoted) keyEnd -= text[keyEnd - 2] === "\\" ? 2 : 1;
    // A port, a time, a line number, or a topic such as "password:reset".
    const isTight = match[0] === ":" && !isQuoted && !isBlank(text[start]) && !isQuote(text[start]);
    if (isTight && !isAt(likelySecret, text, start)) continue;

    keyBefore.lastIndex = keyEnd;
    let key = keyBefore.exec(text)![1]!;
    const keyStart = keyEnd - key.length;
    // The user name of a URL, whose password has a rule of its own.
    if (isTight && text.endsWith("://", keyStart)) continue;
    // The word before tells what kind of key it is: "api.key=…", "Invalid API key: …".
    if (key.length === 3 && /^key$/i.test(key) && !redaction.masksKey(key)) {
      key = (wordBefore.exec(text.slice(Math.max(0, keyStart - 16), keyStart))?.[0] ?? "") + key;
    }
    if (key.includes("%")) key = key.split(/%3F|%26/).at(-1)!.replace(/%5[BD]/gi, "_");
    if (!key || !(redaction.masksKey(key) || querySecret.test(key))) continue;
    const syntax = isQuoted ? "json" : syntaxOf(text, keyStart, key, match[0]);
    if (!redaction.masksKey(key) && syntax !== "query" && syntax !== "encodedQuery") continue;

    const opening = text[keyStart - 1];
    const span = valueAt(text, start, syntax, isQuote(opening) ? opening : undefined);
    if (!span || span[1] <= span[0] || isFact(text, span, key, redaction)) continue;
    spans.push(span);
    separator.lastIndex = span[1];
  }
}

/** As in `"withCredentials":true`, and in MySQL's "(using password: YES)". */
function isFact(text: string, [start, end]: Span, key: string, redaction: Redaction): boolean {
  if (end - start > 12 || isQuote(text[start - 1])) return false;
  const word = text.slice(start, end);
  const value = /^(?:true|false|(?:YES|NO)\)\W?)$/.test(word) || Number(word);
  return redaction.allowance([key], value) === Infinity;
}

function isAt(pattern: RegExp, text: string, start: number): boolean {
  pattern.lastIndex = start;
  return pattern.test(text);
}

function syntaxOf(text: string, keyStart: number, key: string, mark: string): Syntax {
  if (mark === "%3D") return "encodedQuery";
  if (mark === ":") return /(?:authorization|cookie)$/i.test(key) ? "header" : "colon";
  const before = text.slice(Math.max(0, keyStart - 2), keyStart);
  if (/[?&#]$/.test(before)) return "query";
  // In "Server=db;Password=two words" a space does not end the value.
  return /; ?$/.test(before) || (!before && text.includes(";")) ? "setting" : "equals";
}

/** How a key is tied to its value in text. */
type Syntax = "query" | "encodedQuery" | "json" | "setting" | "header" | "colon" | "equals";

const values: Record<Syntax, RegExp> = {
  query: /[^\s&#"<>]*/y,
  encodedQuery: /[^\s&#"<>]*?(?=%26|[\s&#"<>]|$)/y,
  json: /[^\s,}\]]*/y,
  setting: /[^;\r\n]*/y,
  header: /[^\r\n]*/y,
  colon: /(?:(?:bearer|basic) )?\S*/iy,
  equals: /(?:(?:bearer|basic) )?[^\s&]*/iy,
};
/** In `curl -H "Cookie: a=1" host` the header ends at its quote. One inside it follows an "=". */
const quotedHeaders: Record<string, RegExp> = {
  '"': /(?:=\\?"[^"\s][^"\r\n]{0,1024}"|\\.|[^"\r\n])*/y,
  "'": /[^'\r\n]*/y,
};
/** As in a snapshot of a snapshot. */
const masked = /\*\*\*(?=[\s,;&#)\]}"']|%26|$)/y;
/** In SQL, `password = $1` holds no value. */
const placeholder = /(?:\?|\$\d{1,3})(?=[\s,;)]|$)/y;
/** "password: must be longer" is a sentence about a password. */
const prose = /(?![Bb]earer |Basic )[A-Za-z][a-z]* [A-Za-z]|[Rr]equired\b/y;

/**
 * Where the value at `start` lies, without its quotes, unless there is nothing to mask. `quote` is
 * one that was opened before the key.
 */
function valueAt(text: string, start: number, syntax: Syntax, quote?: string): Span | undefined {
  const isQuery = syntax === "query" || syntax === "encodedQuery";
  while (!isQuery && isBlank(text[start])) start++;
  const endOf = (pattern: RegExp) => isAt(pattern, text, start) ? pattern.lastIndex : start;
  if (isAt(masked, text, start) || isAt(placeholder, text, start)) return;
  if (syntax === "colon" && isAt(prose, text, start)) return;
  if (isQuery) return [start, endOf(values[syntax])];
  if (isQuote(text[start])) return [start + 1, closingQuote(text, start + 1)];
  if (text.startsWith('\\"', start)) return [start + 2, closingEscapedQuote(text, start + 2)];
  if (text[start] === "{" || text[start] === "[") return [start, closingBracket(text, start)];
  const end = endOf(syntax === "header" && quote ? quotedHeaders[quote]! : values[syntax]);
  return [start, text[end - 1] === "," || text[end - 1] === ";" ? end - 1 : end];
}

function isBlank(character: string | undefined): boolean {
  return character === " " || character === "\t";
}

function isQuote(character: string | undefined): boolean {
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

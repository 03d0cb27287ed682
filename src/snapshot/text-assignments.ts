import type { Redaction } from "./redaction.ts";
import type { Span } from "./secrets.ts";

const maxKeyLength = 64;
const separator = /=>?|:/g;
const keyCharacter = /[\w%[\]-]/;
/** Too common to mask as keys, but in a query string they grant access. */
const querySecret = /^(?:key|sig|(?:x-\w+-)?signature)$/i;

const masked = /\*\*\*(?=[\s,;&)\]}]|$)/y;
const restOfLine = /[^\r\n]*/y;
const queryValue = /[^\s&#"<>]*/y;
const settingValue = /[^;\r\n]*/y;
const bareValue = /(?:(?:bearer|basic) )?[^\s&]*/iy;
const jsonValue = /[^\s,}\]]*/y;
/** "password: must be longer" is a sentence about a password. */
const prose = /[A-Za-z][a-z]* [A-Za-z]|[Rr]equired\b/y;

/** Finds values under secret keys in text: query and connection strings, JSON, header lines. */
export function findAssignments(text: string, redaction: Redaction, spans: Span[]): void {
  separator.lastIndex = 0;
  for (let match; (match = separator.exec(text));) {
    let keyEnd = match.index;
    if (text[keyEnd - 1] === " ") keyEnd--;
    const isQuotedKey = isQuote(text[keyEnd - 1]);
    if (isQuotedKey) keyEnd -= text[keyEnd - 2] === "\\" ? 2 : 1;
    let start = separator.lastIndex;
    const isColon = match[0] === ":";
    // Not a port, a time or a line number.
    if (isColon && !isQuotedKey && text[start] !== " " && !isQuote(text[start])) continue;

    let keyStart = keyEnd;
    while (keyEnd - keyStart < maxKeyLength && keyCharacter.test(text[keyStart - 1] ?? "")) {
      keyStart--;
    }
    if (keyStart === keyEnd) continue;
    const key = text.slice(keyStart, keyEnd).replace(/%5[BD]/gi, "_");
    const before = text[keyStart - 1];
    const isQuery = !isColon && (before === "?" || before === "&" || before === "#");
    if (!redaction.masksKey(key) && !(isQuery && querySecret.test(key))) continue;

    if (!isQuery && text[start] === " ") start++;
    const endOf = (pattern: RegExp) => {
      pattern.lastIndex = start;
      return pattern.test(text) ? pattern.lastIndex : start;
    };
    // Masked already, as in a snapshot of a snapshot.
    if (endOf(masked) > start) continue;
    let end;
    if (isQuery) end = endOf(queryValue);
    else if (isQuote(text[start])) end = closingQuote(text, ++start);
    else if (text.startsWith('\\"', start)) end = closingEscapedQuote(text, start += 2);
    else if (text[start] === "{" || text[start] === "[") end = closingBracket(text, start);
    else if (isQuotedKey) end = endOf(jsonValue);
    else if (before === ";" && !isColon) end = endOf(settingValue);
    else if (isColon && /(?:authorization|cookie)$/i.test(key)) end = endOf(restOfLine);
    else if (isColon && endOf(prose) > start) continue;
    else end = endOf(bareValue) - Number(/[,;]/.test(text[endOf(bareValue) - 1] ?? ""));
    if (end <= start) continue;
    spans.push([start, end]);
    separator.lastIndex = end;
  }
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

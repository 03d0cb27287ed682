import type { Redaction } from "./redaction/redaction.ts";
import type { Span } from "./secrets.ts";
import { isBlank, isQuote, type Syntax, valueAt } from "./text-values.ts";

const maxKeyLength = 64;
const separator = /(?<!=)=(?!=)>?|:|%3D/g;
const keyCharacter = /[\w%[\]-]/;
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
    // A port, a time or a line number.
    if (match[0] === ":" && !isQuoted && !isBlank(text[start]) && !isQuote(text[start])) {
      continue;
    }

    let keyStart = keyEnd;
    while (keyEnd - keyStart < maxKeyLength && keyCharacter.test(text[keyStart - 1] ?? "")) {
      keyStart--;
    }
    let key = text.slice(keyStart, keyEnd);
    // The word before tells what kind of key it is: "api.key=…", "Invalid API key: …".
    if (/^key$/i.test(key) && !redaction.masksKey(key)) {
      key = (wordBefore.exec(text.slice(Math.max(0, keyStart - 16), keyStart))?.[0] ?? "") + key;
    }
    if (key.includes("%")) key = key.split(/%3F|%26/).at(-1)!.replace(/%5[BD]/gi, "_");
    if (!key || !(redaction.masksKey(key) || querySecret.test(key))) continue;
    const syntax = isQuoted ? "json" : syntaxOf(text, keyStart, key, match[0]);
    if (!redaction.masksKey(key) && syntax !== "query" && syntax !== "encodedQuery") continue;

    const span = valueAt(text, start, syntax);
    if (!span || span[1] <= span[0]) continue;
    spans.push(span);
    separator.lastIndex = span[1];
  }
}

function syntaxOf(text: string, keyStart: number, key: string, mark: string): Syntax {
  if (mark === "%3D") return "encodedQuery";
  if (mark === ":") return /(?:authorization|cookie)$/i.test(key) ? "header" : "colon";
  const before = text.slice(Math.max(0, keyStart - 2), keyStart);
  if (/[?&#]$/.test(before)) return "query";
  // In "Server=db;Password=two words" a space does not end the value.
  return /; ?$/.test(before) || (!before && text.includes(";")) ? "setting" : "equals";
}

// The values that a database's error quotes from its statement. A column's name need not tell that
// it is secret, and the program may have made the value itself, so that no call has named it.
import type { Span } from "../echoes.ts";
import { listOfValues } from "./sql.ts";

/** Each match ends with a `value`, or with a `list` of them. */
const quotations = [
  // PostgreSQL.
  /\bKey \([^=]{1,200}\)=\((?<list>.+?)(?=\) (?:already|is|conflicts) |$)/gm,
  /\bFailing row contains \((?<list>.+?)(?=\)\.?$|$)/gm,
  /\binvalid input (?:syntax|value) for [\w ]{1,64}: "(?<value>.+?)(?="?$)/gm,
  /\bparameter \$\d{1,5} = '(?<value>(?:[^']|'')+)/g,
  // MySQL.
  /\bDuplicate entry '(?<value>.{1,256}?)(?=' for key )/g,
  /\bIncorrect \w{1,16} value: '(?<value>.{1,256}?)(?=' for column )/g,
];
const hasQuotation = /\)=\(|Failing row|invalid input|parameter \$|Duplicate entry|Incorrect /;

/** Stricter than the search for secret columns, since a sentence may say "select" too. */
const statement =
  /\b(?:(?:insert|replace)\s+(?:\w{1,8}\s+){0,2}into|update\s+\S{1,200}\s+set|delete\s+from|select\s[^\n]{1,2000}?\sfrom)\s/i;
/** A literal, or else the statement's end: knex goes on with " - " and the server's message. */
const literalOrEnd =
  /'((?:[^'\\]|''|\\[^])*)'?| - (?=[A-Z][a-z]|[a-z]+ [a-z]+ )|\n {4}at |\nparams: /g;

/** Numbers, dates and constants are no strings, and a mask or the mark of a cut hides nothing. */
export const isPlainValue = (text: string): boolean =>
  /^(?:|-?\d{1,10}(?:\.\d+)?n?|\d{4}-\d\d-\d\d[\d:.TZ +-]*|true|false|t|f|null|\.\.\.|\*\*\*|\[\d+ more\])$/
    .test(text);

/** Adds to `spans` each value in `text`, a part of an error, for which `hides` is true. */
export function findBoundValues(
  text: string,
  hides: (value: string) => boolean,
  spans: Span[],
): void {
  function add(start: number, values: string[], gap = 0): void {
    for (const value of values) {
      // PostgreSQL cuts a long value.
      if (hides(value.replace(/(?<=.)\.\.\.$/, ""))) spans.push([start, start + value.length]);
      start += value.length + gap;
    }
  }

  for (const pattern of hasQuotation.test(text) ? quotations : []) {
    for (const { 0: whole, index, groups } of text.matchAll(pattern)) {
      const { value, list } = groups as { value: string; list?: string };
      add(index + whole.length - (list ?? value).length, list?.split(", ") ?? [value], 2);
    }
  }

  const listAt = text.indexOf(listOfValues);
  if (listAt >= 0) {
    const start = listAt + listOfValues.length;
    add(start, text.slice(start).split("\n    at ", 1)[0]!.split(","), 1);
  }

  // mysql2 and knex write the values into the statement.
  const start = text.includes("'") ? text.search(statement) : -1;
  if (start < 0) return;
  for (const { 1: literal, index } of text.slice(start).matchAll(literalOrEnd)) {
    if (literal === undefined) break;
    add(start + index + 1, [literal]);
  }
}

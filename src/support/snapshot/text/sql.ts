// A value in SQL is secret by its column: the one that it is inserted into, set to or compared with.
import type { Span } from "../echoes.ts";
import type { Redaction } from "../redaction.ts";
import type { Cue } from "./cue-scanner.ts";

/** `[^!-~]` has every kind of space in it. */
export const sqlCue: Cue =
  /insert[^!-~]|replace[^!-~]|update[^!-~]|delete[^!-~]|select[^!-~]|alter[^!-~]|create[^!-~]/;

const statementStart =
  /\b(?:(?:insert|replace)\s+(?:\w{1,8}\s+){0,2}into|update\s+\S{1,200}\s+set|delete\s+from|select|(?:alter|create)\s+(?:user|role))\s/i;
const token = /'(?:[^'\\]|''|\\[^])*'?|"[^"]*"?|`[^`]*`?|[\w$]+|\?\??|<>|!=|\S/g;
const comparison = /^(?:=|<>|!=|i?like|in)$/;
const endOfExpression =
  /^(?:[,;]|and|or|where|from|on|join|then|group|order|limit|returning|union|for)$/;
/** Drizzle's errors list the values after the statement, with commas between. */
export const listOfValues = "\nparams: ";
const maxStatementLength = 65_536;

interface Findings {
  /** Secrets that are written into the statement. */
  readonly literals: Span[];
  /** The places of the secrets among the values that are bound to it. */
  readonly bound: Set<number>;
  boundCount: number;
}

export const isStatement = (text: unknown): boolean =>
  typeof text === "string" && statementStart.test(text.slice(0, maxStatementLength));

/** Which of the values that are bound to `sql` are secret. */
export function secretBindings(sql: string, redaction: Redaction): Set<number> | undefined {
  return readStatement(sql.slice(0, maxStatementLength), redaction)?.bound;
}

/** Finds the secrets in a statement that `text` quotes. */
export function findInSql(text: string, redaction: Redaction, spans: Span[]): void {
  const listAt = text.indexOf(listOfValues);
  const findings = readStatement(listAt < 0 ? text : text.slice(0, listAt), redaction);
  if (!findings) return;
  for (const span of findings.literals) spans.push(span);
  if (listAt < 0 || !findings.bound.size) return;

  let start = listAt + listOfValues.length;
  const list = text.slice(start).split("\n    at ", 1)[0]!;
  const values = list.split(",");
  // Where a value has a comma of its own, there is no telling which is which.
  if (values.length !== findings.boundCount) return void spans.push([start, start + list.length]);
  values.forEach(({ length }, index) => {
    if (length && findings.bound.has(index)) spans.push([start, start + length]);
    start += length + 1;
  });
}

function readStatement(sql: string, redaction: Redaction): Findings | undefined {
  const start = sql.search(statementStart);
  if (start < 0) return;
  const findings: Findings = { literals: [], bound: new Set(), boundCount: 0 };
  const position = new Position(redaction);
  token.lastIndex = start;
  for (let match; (match = token.exec(sql));) {
    const { 0: text, index } = match;
    if (/^(?:\?|\$\d+$)/.test(text)) {
      const place = text[0] === "?" ? findings.boundCount : Number(text.slice(1)) - 1;
      findings.boundCount = Math.max(findings.boundCount, place + 1);
      if (position.isSecret || position.followsPassword) findings.bound.add(place);
    } else if (position.isSecret && /^'(?!'?$)/.test(text)) {
      findings.literals.push([index + 1, index + text.length - (text.endsWith("'") ? 1 : 0)]);
    } else if (position.isSecret && position.isAtStart && /^\d{2,}$/.test(text)) {
      findings.literals.push([index, index + text.length]);
    }
    position.pass(text);
  }
  return findings;
}

/** Follows a statement token by token, to tell whether a value here belongs to a secret column. */
class Position {
  readonly #redaction: Redaction;
  #previous = "";
  #depth = 0;
  /** The part of an INSERT that is being read, and the depth at which it began. */
  #part: "table" | "columns" | "rows" | undefined;
  #insertDepth = 0;
  /** For each column of the INSERT, whether it is secret. */
  #columns: boolean[] = [];
  #column = 0;
  /** The depth of the expression after `password =`, while it lasts. */
  #secretDepth: number | undefined;
  /** Whether a value here would be all of its expression, unlike the 256 in `SHA2(?, 256)`. */
  isAtStart = false;
  followsPassword = false;

  constructor(redaction: Redaction) {
    this.#redaction = redaction;
  }

  get isSecret(): boolean {
    return this.#secretDepth !== undefined ||
      (this.#part === "rows" && this.#columns[this.#column] === true);
  }

  pass(text: string): void {
    const word = text.toLowerCase();
    if (word === "(") this.#depth++;
    else if (word === ")") this.#depth--;
    this.#followInsert(word);

    const depth = this.#secretDepth;
    if (depth === undefined) {
      if (comparison.test(word) && this.#isAfterSecretName()) this.#secretDepth = this.#depth;
    } else if (this.#depth < depth || (this.#depth === depth && endOfExpression.test(word))) {
      this.#secretDepth = undefined;
    }
    const startsCell = this.#depth === this.#insertDepth + 1 && (word === "(" || word === ",");
    this.isAtStart = comparison.test(word) || (this.#part === "rows" && startsCell);
    this.followsPassword = word === "password" ||
      (word === "by" && /^identified$/i.test(this.#previous));
    this.#previous = text;
  }

  #followInsert(word: string): void {
    const level = this.#depth - this.#insertDepth;
    const endsCell = (word === "," && level === 1) || (word === ")" && level === 0);
    if (word === "into") {
      this.#part = "table";
      this.#insertDepth = this.#depth;
      this.#columns = [];
    } else if (this.#part === "table") {
      if (word === "(") this.#part = "columns";
    } else if (this.#part === "columns") {
      if (endsCell) this.#columns.push(this.#isAfterSecretName());
      else if (level === 0) this.#part = /^values?$/.test(word) ? "rows" : undefined;
      this.#column = 0;
    } else if (this.#part === "rows") {
      if (endsCell) this.#column = word === "," ? this.#column + 1 : 0;
      else if (level <= 0 && word !== ",") this.#part = undefined;
    }
  }

  #isAfterSecretName(): boolean {
    const name = this.#previous.replace(/^["`]|["`]$/g, "");
    return name[0] !== "'" && this.#redaction.masksKey(name);
  }
}

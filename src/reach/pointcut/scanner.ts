import { printable } from "../../support/snapshot/internal.ts";

const SPACE = /\s*/y;
const PATTERN = /[\p{ID_Continue}$#*.]*/uy;
/** Tags and the names of objects are free text, so they may hold `-`, `:` or `/`. */
const LABEL = /[^\s()&|!,@"']*/y;
const EXCERPT_REACH = 60;

/** A position in one expression. Space between tokens is skipped. */
export class Scanner {
  readonly #text: string;
  readonly #subject: string;
  #position = 0;

  /** `subject` names the expression in errors. */
  constructor(text: string, subject: string) {
    this.#text = text;
    this.#subject = subject;
  }

  /** Where the next token starts. */
  get position(): number {
    this.#read(SPACE);
    return this.#position;
  }

  get isAtEnd(): boolean {
    return this.position === this.#text.length;
  }

  sees(symbol: string): boolean {
    return this.#text.startsWith(symbol, this.position);
  }

  take(symbol: string): boolean {
    const isThere = this.sees(symbol);
    if (isThere) this.#position += symbol.length;
    return isThere;
  }

  expect(symbol: string, wanted = `"${symbol}"`): void {
    if (!this.take(symbol)) this.failExpecting(wanted);
  }

  /** Takes a whole word, and never the start of a longer one. */
  takeWord(word: string): boolean {
    return this.attempt(() => this.pattern() === word);
  }

  /** Goes back to where it was unless `read` returns true. */
  attempt(read: () => boolean): boolean {
    const start = this.position;
    if (read()) return true;
    this.#position = start;
    return false;
  }

  /** A name with its dots and wildcards. Empty where there is none. */
  pattern(): string {
    this.#read(SPACE);
    return this.#read(PATTERN);
  }

  label(wanted: string): string {
    this.#read(SPACE);
    return this.#read(LABEL) || this.failExpecting(wanted);
  }

  failExpecting(wanted: string): never {
    const start = this.position;
    const [mark] = this.#text.slice(start, start + 2);
    const found = this.pattern().slice(0, EXCERPT_REACH) || mark;
    return this.fail(`expected ${wanted}, got ${found ? `"${found}"` : "the end"}`, start);
  }

  fail(reason: string, at: number = this.position): never {
    const lines = this.#text.slice(0, at).split("\n");
    const head = lines.at(-1)!;
    const tail = this.#text.slice(at).split(/\r?\n/, 1)[0]!;
    const place = `${this.#text.includes("\n") ? `line ${lines.length}, ` : ""}column ${
      [...head].length + 1
    }`;
    const left = shown(head.length > EXCERPT_REACH ? "…" + head.slice(-EXCERPT_REACH) : head);
    const right = shown(tail.length > EXCERPT_REACH ? tail.slice(0, EXCERPT_REACH) + "…" : tail);
    throw new SyntaxError(
      `Cannot read ${this.#subject} at ${place}: ${printable(reason)}\n` +
        `  ${left}${right}\n  ${" ".repeat([...left].length)}^`,
    );
  }

  #read(token: RegExp): string {
    token.lastIndex = this.#position;
    const text = token.exec(this.#text)![0];
    this.#position += text.length;
    return text;
  }
}

const shown = (text: string): string => printable(text.replaceAll("\t", " "));

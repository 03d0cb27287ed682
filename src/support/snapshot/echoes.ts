import { sharedState } from "../../core/internal.ts";
import type { Json } from "./json.ts";
import { ProbeIndex, probeLength, probeOf } from "./probe-index.ts";

/** Where a secret lies in a text: from `start` up to `end`. */
export type Span = [start: number, end: number];

/** Below this many forms, the engine's own search for each is faster than an index. */
const minIndexed = 16;
const maxSecretLength = 16_384;
const maxForms = 1000;
/** Anything shorter turns up inside other words by chance. */
const minLengthInsideWord = 4;

const isWordCharacter = (character = "") => /[\p{L}\p{N}]/u.test(character);
/** The end of an escape, as in `%22` or `\n`, is no part of a word. */
export const continuesWord = (text: string, at: number): boolean =>
  isWordCharacter(text[at - 1]) &&
  !/(?:%[\da-f]{2}|\\[nrt])$/i.test(text.slice(Math.max(0, at - 3), at));

/** An error travels on to callers that never saw the secret which its message repeats. */
const echoesByError = /* @__PURE__ */ sharedState(
  "snapshot.echoesByError",
  new WeakMap<object, Set<string>>(),
);

/** The texts that one call has masked. It holds nothing else, since a timer may keep it for good. */
export class SecretSet {
  /** The `redact` list by which they were found, or nothing for the default rules. */
  readonly rules: object | undefined;
  /** Each secret in each of its encodings. */
  readonly #forms: string[] = [];
  /** Encoding is slow, so it waits for a text that has an escape in it. */
  #unencoded: string[] | undefined;
  #shortest = Infinity;
  #hasNumbers = false;
  /** Only once there are many forms. */
  #index: ProbeIndex | undefined;
  size = 0;

  constructor(rules?: object) {
    this.rules = rules;
  }

  add(value: string): void {
    const secret = value.slice(0, maxSecretLength);
    if (!this.addForm(secret) || /^[\w.-]*$/.test(secret)) return;
    (this.#unencoded ??= []).push(secret);
    if (/[\s%=]/.test(secret)) partsOf(secret).forEach((part) => this.addForm(part));
  }

  addForm(form: string): boolean {
    if (this.size >= maxForms || !form.trim() || this.has(form)) return false;
    this.size = this.#forms.push(form);
    if (this.size === minIndexed) this.#index = new ProbeIndex(this.#forms);
    else this.#index?.add(form);
    this.#shortest = Math.min(this.#shortest, form.length, probeLength);
    this.#hasNumbers ||= form === "NaN" || !Number.isNaN(Number(form));
    return true;
  }

  has(form: string): boolean {
    return this.#index ? this.#index.has(form) : this.#forms.includes(form);
  }

  /** Writing out a number is slow, and few secrets are numbers. */
  hasNumber(number: number | bigint): boolean {
    return this.#hasNumbers && this.has(String(number));
  }

  /** Whether whoever searches by these `rules` is to mask these texts too. */
  appliesTo(rules: object | undefined): boolean {
    return this.rules === undefined || this.rules === rules;
  }

  isCoveredBy(sets: readonly SecretSet[]): boolean {
    return this.#forms.every((form) =>
      sets.some((set) => set.appliesTo(this.rules) && set.has(form))
    );
  }

  mayBeIn(text: string): boolean {
    return text.length >= this.#shortest;
  }

  /** Adds to `spans` each place where `text` repeats a secret of at least `minLength`. */
  findIn(text: string, spans: Span[], minLength = 0, found?: Set<string>): void {
    if (!this.mayBeIn(text)) return;
    if (this.#unencoded && /[%+\\]/.test(text)) {
      this.#unencoded.flatMap(encodingsOf).forEach((form) => this.addForm(form));
      this.#unencoded = undefined;
    }
    if (this.#index) return this.#findByIndex(text, spans, minLength, found);
    for (const form of this.#forms) {
      if (form.length < minLength) continue;
      const probe = probeOf(form);
      for (let start = text.indexOf(probe); start >= 0;) {
        start = text.indexOf(probe, addEcho(text, start, form, spans, found));
      }
    }
  }

  #findByIndex(text: string, spans: Span[], minLength: number, found?: Set<string>): void {
    this.#index!.search(
      text,
      (form, start) =>
        form.length < minLength ? text.length : addEcho(text, start, form, spans, found),
    );
  }
}

/** Adds as much of `form` as `text` repeats from `start`, where its probe is. Returns the end. */
function addEcho(
  text: string,
  start: number,
  form: string,
  spans: Span[],
  found: Set<string> | undefined,
): number {
  let end = start + Math.min(form.length, probeLength);
  const limit = Math.min(text.length, start + form.length);
  while (end < limit && text.charCodeAt(end) === form.charCodeAt(end - start)) end++;
  const isInsideWord = form.length < minLengthInsideWord &&
    (continuesWord(text, start) || isWordCharacter(text[end]));
  if (isInsideWord) return end;
  // Hundreds of forms may begin alike.
  const last = spans.at(-1);
  if (last?.[0] === start) last[1] = Math.max(last[1], end);
  else spans.push([start, end]);
  found?.add(form);
  return end;
}

/** What the snapshots of one call mask wherever it turns up: its own secrets, and other calls'. */
export class Secrets {
  readonly own: SecretSet;
  /** Those of the calls around this one. */
  others: readonly SecretSet[];
  /** The call's arguments as they are shown, once they have been read. */
  args: Json | undefined;
  /** Whether the arguments ask for a secret by name, as in `config.get("db.password")`. */
  asksForSecret = false;
  /** What may be secret. It is masked in the snapshot in progress, and then forgotten. */
  #guesses: SecretSet | undefined;
  #objects: WeakSet<object> | undefined;
  #echoes: Set<string> | undefined;

  constructor(rules?: object, others: readonly SecretSet[] = []) {
    this.own = new SecretSet(rules);
    this.others = others;
  }

  /** Grows whenever a snapshot learns something new. */
  get size(): number {
    return this.own.size + (this.#guesses?.size ?? 0);
  }

  add(value: string): void {
    this.own.add(value);
  }

  guess(value: string): void {
    (this.#guesses ??= new SecretSet()).add(value);
  }

  forgetGuesses(): void {
    this.#guesses = undefined;
  }

  /** Whether `text` can be read in the call's arguments anyway. */
  isInArguments(text: string): boolean {
    return this.args !== undefined && contains(this.args, text);
  }

  addObject(object: object): void {
    (this.#objects ??= new WeakSet()).add(object);
  }

  hasObject(object: object): boolean {
    return this.#objects?.has(object) ?? false;
  }

  hasNumber(number: number | bigint): boolean {
    let isSecret = this.own.hasNumber(number);
    for (let at = 0; at < this.others.length; at++) isSecret ||= this.others[at]!.hasNumber(number);
    if (isSecret) this.#echoes?.add(String(number));
    return isSecret;
  }

  watchEchoes(): void {
    this.#echoes = new Set();
  }

  /** Only what was found since `watchEchoes`: the error holds that much anyway. */
  leaveEchoesWith(error: object): void {
    if (this.#echoes?.size) echoesByError.set(error, this.#echoes);
    this.#echoes = undefined;
  }

  takeEchoesFrom(error: object): void {
    echoesByError.get(error)?.forEach((form) => this.own.addForm(form));
  }

  /** Adds to `spans` each place where `text` repeats a secret of at least `minLength`. */
  findIn(text: string, spans: Span[], minLength = 0): void {
    this.own.findIn(text, spans, minLength, this.#echoes);
    for (const set of this.others) set.findIn(text, spans, minLength, this.#echoes);
    this.#guesses?.findIn(text, spans, minLength);
  }

  /** False where every secret is too long to be in `text`, which is quick to tell. */
  mayBeIn(text: string): boolean {
    if (this.own.mayBeIn(text) || this.#guesses) return true;
    for (let at = 0; at < this.others.length; at++) if (this.others[at]!.mayBeIn(text)) return true;
    return false;
  }

  isRepeatedIn(text: string): boolean {
    if (!this.mayBeIn(text)) return false;
    const spans: Span[] = [];
    this.findIn(text, spans);
    return spans.length > 0;
  }
}

function contains(json: Json, text: string): boolean {
  if (typeof json !== "object" || json === null) return String(json).includes(text);
  return Object.values(json).some((each) => contains(each, text));
}

/** The texts and numbers that went into a snapshot, for a second look once all secrets are known. */
export class Shown {
  readonly #secrets: Secrets;
  readonly #items: (string | number | bigint)[] = [];
  #secretsKnown: number;
  /** How many items came before the last secret was learnt. */
  #suspects = 0;

  constructor(secrets: Secrets) {
    this.#secrets = secrets;
    this.#secretsKnown = secrets.size;
  }

  add(item: string | number | bigint): void {
    this.#catchUp();
    this.#items.push(item);
  }

  /** Whether something was shown that turned out later to be a secret. */
  hasLeaked(): boolean {
    this.#catchUp();
    for (let index = 0; index < this.#suspects; index++) {
      const item = this.#items[index]!;
      const secrets = this.#secrets;
      if (typeof item === "string" ? secrets.isRepeatedIn(item) : secrets.hasNumber(item)) {
        return true;
      }
    }
    return false;
  }

  #catchUp(): void {
    const { size } = this.#secrets;
    if (size === this.#secretsKnown) return;
    this.#suspects = this.#items.length;
    this.#secretsKnown = size;
  }
}

/** How a secret reads once it is put into JSON or a URL. */
function encodingsOf(secret: string): string[] {
  const forms = [
    JSON.stringify(secret).slice(1, -1),
    new URLSearchParams({ "": secret }).toString().slice(1),
  ];
  try {
    const encoded = encodeURIComponent(secret);
    const lowerCase = encoded.replace(/%[\dA-F]{2}/g, (escape) => escape.toLowerCase());
    forms.push(encoded, lowerCase, encodeURI(secret));
  } catch {
    // Half a surrogate pair has no such encoding for anyone to echo.
  }
  return forms;
}

/** What is left of a secret once it is parsed: of "Bearer abc" or "sid=abc", only "abc". */
function partsOf(secret: string): string[] {
  const parts = [secret.trim()];
  for (const [, part] of secret.matchAll(/(?:^(?:bearer|basic|token) |=)([^\s;&]{6,})/gi)) {
    parts.push(part!);
  }
  try {
    if (secret.includes("%")) parts.push(decodeURIComponent(secret));
  } catch {
    // A stray "%": it was not encoded.
  }
  return parts;
}

import { sharedState } from "../../core/internal.ts";

/** Where a secret lies in a text: from `start` up to `end`. */
export type Span = [start: number, end: number];

/** A long secret is found by its beginning, so it is found in a text that was cut, too. */
const probeLength = 32;
const maxSecretLength = 16_384;
const maxForms = 1000;
const maxInherited = 100;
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

/** The values masked so far, kept so that they can be masked wherever else they turn up. */
export class Secrets {
  /** Each secret in each of its encodings. */
  readonly #forms: string[] = [];
  /** Encoding is dear, so it waits for a text that has an escape in it. */
  #unencoded: string[] | undefined;
  #objects: WeakSet<object> | undefined;
  #echoes: Set<string> | undefined;
  #shortest = Infinity;
  /** Grows whenever something new is learnt. */
  size = 0;

  /** Starts with the latest secrets of `outer`, but for those so short that they turn up by chance. */
  constructor(outer?: Secrets) {
    if (!outer?.size) return;
    this.#forms = outer.#forms.slice(-maxInherited).filter(({ length }) =>
      length >= minLengthInsideWord
    );
    this.#unencoded = outer.#unencoded?.slice(-maxInherited);
    this.#shortest = outer.#shortest;
    this.size = this.#forms.length;
  }

  add(value: string): void {
    const secret = value.slice(0, maxSecretLength);
    if (!this.#addForm(secret) || /^[\w.-]*$/.test(secret)) return;
    (this.#unencoded ??= []).push(secret);
    if (/[\s%=]/.test(secret)) partsOf(secret).forEach((part) => this.#addForm(part));
  }

  addObject(object: object): void {
    (this.#objects ??= new WeakSet()).add(object);
  }

  hasObject(object: object): boolean {
    return this.#objects?.has(object) ?? false;
  }

  hasNumber(number: number | bigint): boolean {
    if (!this.size || !this.#forms.includes(String(number))) return false;
    this.#echoes?.add(String(number));
    return true;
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
    echoesByError.get(error)?.forEach((form) => this.#addForm(form));
  }

  /** Adds to `spans` each place where `text` repeats a secret of at least `minLength`. */
  findIn(text: string, spans: Span[], minLength = 0): void {
    if (text.length < this.#shortest) return;
    if (this.#unencoded && /[%+\\]/.test(text)) {
      this.#unencoded.flatMap(encodingsOf).forEach((form) => this.#addForm(form));
      this.#unencoded = undefined;
    }
    for (const form of this.#forms) {
      if (form.length < minLength) continue;
      const probe = form.length > probeLength ? form.slice(0, probeLength) : form;
      for (let start = text.indexOf(probe), end; start >= 0; start = text.indexOf(probe, end)) {
        end = start + probe.length;
        while (end < text.length && text[end] === form[end - start]) end++;
        const isInsideWord = form.length < minLengthInsideWord &&
          (continuesWord(text, start) || isWordCharacter(text[end]));
        if (isInsideWord) continue;
        spans.push([start, end]);
        this.#echoes?.add(form);
      }
    }
  }

  #addForm(form: string): boolean {
    if (this.size >= maxForms || !form.trim() || this.#forms.includes(form)) return false;
    this.size = this.#forms.push(form);
    this.#shortest = Math.min(this.#shortest, form.length, probeLength);
    return true;
  }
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
    const spans: Span[] = [];
    for (let index = 0; index < this.#suspects && !spans.length; index++) {
      const item = this.#items[index]!;
      if (typeof item === "string") this.#secrets.findIn(item, spans);
      else if (this.#secrets.hasNumber(item)) return true;
    }
    return spans.length > 0;
  }

  #catchUp(): void {
    if (this.#secrets.size !== this.#secretsKnown) this.#suspects = this.#items.length;
    this.#secretsKnown = this.#secrets.size;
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

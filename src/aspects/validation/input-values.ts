// Takes the values of the input out of a message that a schema has computed.

export const mask = "***";
export const maxTextLength = 1024;

/** Keeps a thousand issues about large values quick. */
const maxValues = 2000;
/** A shorter value counts only as a whole word, or "a" would be masked in every word. */
const minPartLength = 6;
const isWordCharacter = (character = ""): boolean => /[\p{L}\p{N}]/u.test(character);

/** The ways in which a message might spell the contents of one value. */
export interface Spellings {
  readonly texts: ReadonlySet<string>;
  /** False if the value was too large to be read to its end. */
  readonly isComplete: boolean;
}

/** Each string, number and undeclared key in `input`: as it is, trimmed, and as JSON. */
export function spellingsOf(input: unknown, declared: ReadonlySet<string>): Spellings {
  const texts = new Set<string>();
  const values = new Set([input]);
  let visited = 0;
  for (const value of values) {
    if (["string", "number", "bigint"].includes(typeof value)) {
      const text = foldCase(String(value).slice(0, maxTextLength));
      texts.add(text).add(text.trim()).add(foldCase(JSON.stringify(text).slice(1, -1)));
    } else if (typeof value === "object" && value !== null && visited <= maxValues) {
      for (const item of contentsOf(value, declared)) {
        if (++visited > maxValues) break;
        values.add(item);
      }
    }
  }
  texts.delete("");
  return { texts, isComplete: visited <= maxValues };
}

/** `message`, cut if it is long, with a mask for all that is in `inputs` and not in `harmless`. */
export function withoutInput(message: string, inputs: Spellings[], harmless: Spellings): string {
  const shown = message.slice(0, maxTextLength);
  const isCut = shown !== message;
  // A message that prints data may hold values that were not read.
  if (inputs.some(({ isComplete }) => !isComplete) && /[{[]|,\S/.test(shown)) {
    return "Invalid value";
  }
  const searched = foldCase(shown);
  const hidden = new Uint8Array(shown.length);
  for (const { texts } of inputs) {
    for (const text of texts) {
      if (!harmless.texts.has(text)) markEach(text, searched, hidden, isCut);
    }
  }
  const parts = Array.from(
    hidden,
    (isMasked, at) => !isMasked ? shown[at] : hidden[at - 1] ? "" : mask,
  );
  return parts.join("") + (isCut ? "…" : "");
}

/** Keeps every character in its place, which `toUpperCase` does not for "ß". */
const foldCase = (text: string): string =>
  text.replace(/\p{Ll}/gu, (letter) => {
    const upper = letter.toUpperCase();
    return upper.length === letter.length ? upper : letter;
  });

/** Marks where `text` holds `value`, or if the text `isCut`, where it ends in the value's start. */
function markEach(value: string, text: string, hidden: Uint8Array, isCut: boolean): void {
  for (let at = text.indexOf(value[0]!); at >= 0; at = text.indexOf(value[0]!, at + 1)) {
    const end = at + value.length;
    const isThere = text.startsWith(value, at) ||
      isCut && end > text.length && value.startsWith(text.slice(at));
    if (!isThere) continue;
    const isWhole = !isWordCharacter(text[at - 1]) && !isWordCharacter(text[end]);
    if (isWhole || value.length >= minPartLength) hidden.fill(1, at, end);
  }
}

/** Runs no getter. */
function* contentsOf(object: object, declared: ReadonlySet<string>): Iterable<unknown> {
  if (object instanceof Map || object instanceof Set) return yield* object;
  if (object instanceof URL || ArrayBuffer.isView(object)) {
    if (!("byteLength" in object) || object.byteLength <= maxValues) yield String(object);
    return;
  }
  for (const key of Array.isArray(object) ? object.keys() : Object.keys(object)) {
    if (typeof key === "string" && !declared.has(key)) yield key;
    yield Object.getOwnPropertyDescriptor(object, key)?.value;
  }
}

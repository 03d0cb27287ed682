// Collects changes to a source, from the innermost code outward, and keeps its lines.
import MagicString from "magic-string";

export interface Range {
  readonly start?: number | null;
  readonly end?: number | null;
}

/** MagicString is slow to go back over a text, so it gets the edits at the end, in order. */
export class Edits {
  readonly source: string;
  readonly #openers = new Map<number, string>();
  readonly #closers = new Map<number, string>();
  readonly #cuts = new Map<number, { end: number; text: string }>();

  constructor(source: string) {
    this.source = source;
  }

  /** Goes outside whatever has been put around the same range. */
  wrap({ start, end }: Range, opener: string, closer = ""): void {
    const inner = this.#openers.get(start!) ?? "";
    if (start === end) return void this.#openers.set(start!, opener + inner + closer);
    if (opener) this.#openers.set(start!, opener + inner);
    if (closer) this.#closers.set(end!, (this.#closers.get(end!) ?? "") + closer);
  }

  /** Swaps a range for `text`, and returns it as edited. The caller must use its line breaks. */
  take({ start, end }: Range, text: string): string {
    let taken = "";
    for (let position = start!; position < end!;) {
      const cut = this.#cuts.get(position);
      taken += remove(this.#openers, position) + (cut?.text ?? this.source[position]);
      this.#cuts.delete(position);
      position = cut?.end ?? position + 1;
      taken += remove(this.#closers, position);
    }
    if (start === end) this.wrap({ start, end }, text);
    else this.#cuts.set(start!, { end: end!, text });
    return taken;
  }

  /** Swaps a range for `text` and the line breaks that it had. */
  replace(range: Range, text: string): void {
    const breaks = this.take(range, "").replace(/[^\n\r\u2028\u2029]+/g, "");
    this.take(range, text + breaks);
  }

  apply(): MagicString {
    const text = new MagicString(this.source);
    const positions = [...this.#openers.keys(), ...this.#closers.keys(), ...this.#cuts.keys()];
    for (const position of Uint32Array.from(new Set(positions)).sort()) {
      const cut = this.#cuts.get(position);
      text.appendLeft(position, remove(this.#closers, position) + remove(this.#openers, position));
      if (cut?.text) text.update(position, cut.end, cut.text);
      else if (cut) text.remove(position, cut.end);
    }
    return text;
  }
}

function remove(texts: Map<number, string>, position: number): string {
  const text = texts.get(position) ?? "";
  texts.delete(position);
  return text;
}

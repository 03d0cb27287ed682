// Searches a text for many secrets at once, by rolling hashes as in Rabin-Karp.

/** A long secret is found by its beginning, so it is found in a text that was cut, too. */
export const probeLength = 32;

export const probeOf = (form: string): string =>
  form.length > probeLength ? form.slice(0, probeLength) : form;

const base = 0x9e3779b1;
const extend = (hash: number, code: number) => Math.imul(hash + code, base);
/** The high bits of a hash are mixed best. */
const slotOf = (hash: number) => hash >>> 16;
/** Engines keep an integer of 30 bits without allocating. */
const keyOf = (hash: number) => hash >>> 2;

/** The time of a search grows with the number of different lengths of probes, not of secrets. */
export class ProbeIndex {
  readonly #forms = new Set<string>();
  readonly #formsByHash = new Map<number, string[]>();
  /** A bit for each slot that a probe hashes to, which spares most look-ups in the map. */
  readonly #slots = new Int32Array(2 ** 11);
  readonly #lengths = new Set<number>();

  constructor(forms: readonly string[]) {
    for (const form of forms) this.add(form);
  }

  add(form: string): void {
    const length = Math.min(form.length, probeLength);
    let hash = 0;
    for (let at = 0; at < length; at++) hash = extend(hash, form.charCodeAt(at));
    this.#forms.add(form);
    this.#lengths.add(length);
    this.#slots[slotOf(hash) >>> 5]! |= 1 << slotOf(hash);
    const alike = this.#formsByHash.get(keyOf(hash));
    if (alike) alike.push(form);
    else this.#formsByHash.set(keyOf(hash), [form]);
  }

  has(form: string): boolean {
    return this.#forms.has(form);
  }

  /** Calls `visit` wherever a form's probe starts. It returns where to go on for that form. */
  search(text: string, visit: (form: string, start: number) => number): void {
    // The hash of each beginning of the text. That of any stretch follows from two of them.
    const hashes = new Int32Array(text.length + 1);
    for (let at = 0; at < text.length; at++) {
      hashes[at + 1] = extend(hashes[at]!, text.charCodeAt(at));
    }
    const slots = this.#slots;
    let resumeAt: Map<string, number> | undefined;
    for (const length of this.#lengths) {
      let shift = 1;
      for (let count = 0; count < length; count++) shift = extend(shift, 0);
      for (let start = 0; start + length <= text.length; start++) {
        const hash = hashes[start + length]! - Math.imul(hashes[start]!, shift) | 0;
        if (!(slots[slotOf(hash) >>> 5]! & 1 << slotOf(hash))) continue;
        for (const form of this.#formsByHash.get(keyOf(hash)) ?? []) {
          if (start < (resumeAt?.get(form) ?? 0) || !text.startsWith(probeOf(form), start)) {
            continue;
          }
          (resumeAt ??= new Map()).set(form, visit(form, start));
        }
      }
    }
  }
}

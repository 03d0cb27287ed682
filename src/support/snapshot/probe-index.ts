// Searches a text for many secrets at once, by rolling hashes as in Rabin-Karp.

/** A long secret is found by its beginning, so it is found in a text that was cut, too. */
export const probeLength = 32;

export const probeOf = (form: string): string =>
  form.length > probeLength ? form.slice(0, probeLength) : form;

/** The forms that begin alike, as all JWTs of one issuer do. */
interface Group {
  readonly probe: string;
  readonly forms: string[];
}

/** Where in a text the search goes on: for each form of a group, and for the earliest of them. */
interface Progress {
  readonly byForm: number[];
  earliest: number;
}

/** Is told where a form's probe starts, and returns where to go on looking for that form. */
type Visit = (form: string, start: number) => number;

const base = 0x9e3779b1;
const extend = (hash: number, code: number) => Math.imul(hash + code, base);
/** The high bits of a hash are mixed best. */
const slotOf = (hash: number) => hash >>> 16;
/** Engines keep an integer of 30 bits without allocating. */
const keyOf = (hash: number) => hash >>> 2;

/** The time of a search grows with the number of different lengths of probes, not of secrets. */
export class ProbeIndex {
  readonly #forms = new Set<string>();
  readonly #groupsByHash = new Map<number, Group[]>();
  /** A bit for each slot that a probe hashes to, which spares most look-ups in the map. */
  readonly #slots = new Int32Array(2 ** 11);
  /** For each length of a probe, `base` to that power. */
  readonly #shifts = new Map<number, number>();

  constructor(forms: readonly string[]) {
    for (const form of forms) this.add(form);
  }

  add(form: string): void {
    const probe = probeOf(form);
    let [hash, shift] = [0, 1];
    for (let at = 0; at < probe.length; at++) {
      hash = extend(hash, probe.charCodeAt(at));
      shift = extend(shift, 0);
    }
    this.#forms.add(form);
    this.#shifts.set(probe.length, shift);
    this.#slots[slotOf(hash) >>> 5]! |= 1 << slotOf(hash);
    const groups = this.#groupsByHash.get(keyOf(hash)) ?? [];
    const group = groups.find((each) => each.probe === probe);
    if (group) group.forms.push(form);
    else this.#groupsByHash.set(keyOf(hash), [...groups, { probe, forms: [form] }]);
  }

  has(form: string): boolean {
    return this.#forms.has(form);
  }

  search(text: string, visit: Visit): void {
    const hashes = hashesOfBeginnings(text);
    const slots = this.#slots;
    const progress = new Map<Group, Progress>();
    this.#shifts.forEach((shift, length) => {
      for (let start = 0; start + length <= text.length; start++) {
        const hash = hashes[start + length]! - Math.imul(hashes[start]!, shift) | 0;
        if (!(slots[slotOf(hash) >>> 5]! & 1 << slotOf(hash))) continue;
        for (const group of this.#groupsByHash.get(keyOf(hash)) ?? []) {
          if (!progress.has(group)) progress.set(group, { byForm: [], earliest: 0 });
          visitGroup(text, start, group, progress.get(group)!, visit);
        }
      }
    });
  }
}

/** The hash of any stretch of `text` follows from two of these. */
function hashesOfBeginnings(text: string): Int32Array {
  const hashes = new Int32Array(text.length + 1);
  for (let at = 0; at < text.length; at++) {
    hashes[at + 1] = extend(hashes[at]!, text.charCodeAt(at));
  }
  return hashes;
}

function visitGroup(
  text: string,
  start: number,
  { probe, forms }: Group,
  progress: Progress,
  visit: Visit,
): void {
  if (start < progress.earliest || !text.startsWith(probe, start)) return;
  const { byForm } = progress;
  let earliest = text.length;
  for (let at = 0; at < forms.length; at++) {
    if (start >= (byForm[at] ?? 0)) byForm[at] = visit(forms[at]!, start);
    earliest = Math.min(earliest, byForm[at]!);
  }
  progress.earliest = earliest;
}

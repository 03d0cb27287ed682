// Finds where two copies differ. It gives places and no values, which are masked first.
import { diffArrays } from "diff/lib/diff/array.js";
import { type Copy, type Fields, fingerprint, idOf } from "./copy.ts";

/** A key, or an index in the old and the new array. Each is missing on a side that lacks the value. */
export type Step = readonly [old: Key | undefined, now: Key | undefined];
type Key = string | number;

/** The way to each value that differs, in the order of the keys. */
export function compare(old: Copy | undefined, now: Copy | undefined): Step[][] {
  const found: Step[][] = [];

  function visit(old: Copy | undefined, now: Copy | undefined, way: Step[]): void {
    if (old instanceof Map && now instanceof Map) {
      for (const key of keysOf(old, now)) {
        const step: Step = [old.has(key) ? key : undefined, now.has(key) ? key : undefined];
        if (old.get(key) !== now.get(key)) visit(old.get(key), now.get(key), [...way, step]);
      }
    } else if (Array.isArray(old) && Array.isArray(now)) {
      for (const [first, second] of align(old.map(itemOf), now.map(itemOf))) {
        if (first?.fingerprint === second?.fingerprint) continue;
        visit(first?.copy, second?.copy, [...way, [first?.index, second?.index]]);
      }
    } else if (fingerprint(old) !== fingerprint(now)) found.push(way);
  }

  // What is created or deleted is listed field by field.
  visit(old ?? emptyLike(now), now ?? emptyLike(old), []);
  return found;
}

const emptyLike = (copy: Copy | undefined): Fields | undefined =>
  copy instanceof Map && copy.size > 0 ? new Map() : undefined;

/** The new keys in their order, with each removed key where it was. */
function keysOf(old: Fields, now: Fields): string[] {
  const removedBefore = new Map<string, string[]>();
  let removed: string[] = [];
  for (const key of old.keys()) {
    if (!now.has(key)) removed.push(key);
    else if (removed.length > 0) {
      removedBefore.set(key, removed);
      removed = [];
    }
  }
  return [...now.keys()].flatMap((key) => [...removedBefore.get(key) ?? [], key]).concat(removed);
}

interface Item {
  readonly copy: Copy;
  readonly index: number;
  readonly fingerprint: string;
  /** Of a row that has one. Rows with different ids are never taken for one that was edited. */
  readonly id: string | undefined;
}

type Pair = [old: Item | undefined, now: Item | undefined];
type Aligner = (old: Item[], now: Item[]) => Pair[];

function itemOf(copy: Copy, index: number): Item {
  return { copy, index, fingerprint: fingerprint(copy), id: idOf(copy) };
}

const identityOf = (item: Item): string => item.id ?? item.fingerprint;

/** Pairs the items that are the same, so that one which is put in front does not change all others. */
const align: Aligner = (old, now) => {
  // The search takes time by the square of what is unmatched, so leave out what cannot match.
  const alsoIn = (others: Item[]) => {
    const identities = new Set(others.map(identityOf));
    return (item: Item) => identities.has(identityOf(item));
  };
  const isSame = (first: Item, second: Item) => identityOf(first) === identityOf(second);
  const same = commonItems(old.filter(alsoIn(now)), now.filter(alsoIn(old)), isSame, 1000);
  return fillGaps(old, now, same, alignSimilar);
};

const alignSimilar: Aligner = (old, now) =>
  fillGaps(old, now, commonItems(old, now, isSimilar, 50), alignByPosition);

/** Whether two objects with no id agree in at least half of their fields. */
function isSimilar({ copy: first, id }: Item, { copy: second, id: otherId }: Item): boolean {
  if (id || otherId || !(first instanceof Map && second instanceof Map)) return false;
  const equal = [...first].filter(([key, value]) =>
    fingerprint(value) === fingerprint(second.get(key))
  );
  return 2 * equal.length >= Math.max(first.size, second.size);
}

const alignByPosition: Aligner = (old, now) =>
  (old.length > now.length ? old : now).flatMap((_, at): Pair[] => {
    const [first, second] = [old[at], now[at]];
    const isReplaced = first && second && first.id !== second.id;
    return isReplaced ? [[first, undefined], [undefined, second]] : [[first, second]];
  });

/** A longest common subsequence, or none if that leaves more than `maxEditLength` items out. */
function commonItems(
  old: Item[],
  now: Item[],
  comparator: (first: Item, second: Item) => boolean,
  maxEditLength: number,
): [Item, Item][] {
  let at = 0;
  return (diffArrays(old, now, { comparator, maxEditLength }) ?? []).flatMap((run) => {
    const start = at;
    if (!run.added) at += run.count;
    if (run.added || run.removed) return [];
    return run.value.map((item, index): [Item, Item] => [old[start + index]!, item]);
  });
}

/** The `matched` pairs, with what lies between them paired by `alignGap`. */
function fillGaps(old: Item[], now: Item[], matched: [Item, Item][], alignGap: Aligner): Pair[] {
  let [oldAt, nowAt] = [0, 0];
  function gapUpTo(oldEnd: number, nowEnd: number): Pair[] {
    const gap = [old.slice(oldAt, oldEnd), now.slice(nowAt, nowEnd)] as const;
    [oldAt, nowAt] = [oldEnd + 1, nowEnd + 1];
    return gap[0].length + gap[1].length > 0 ? alignGap(...gap) : [];
  }
  return matched.flatMap((pair) => [
    ...gapUpTo(old.indexOf(pair[0], oldAt), now.indexOf(pair[1], nowAt)),
    pair,
  ]).concat(gapUpTo(old.length, now.length));
}

/** Keeps the least of the pairs that it is offered, by key and then by value. */
export interface Ranking {
  offer(key: number, value: number): void;
  /** The values from this rank on, least first. It uses the ranking up. */
  takeFrom(rank: number): number[];
}

/** A heap with the greatest pair on top, at 16 bytes a pair, so that a deep page stays cheap. */
export function createRanking(capacity: number): Ranking {
  let pairs = new Float64Array(256);
  let size = 0;

  const keyAt = (index: number) => pairs[2 * index]!;
  const valueAt = (index: number) => pairs[2 * index + 1]!;
  const exceeds = (index: number, key: number, value: number) =>
    keyAt(index) > key || (keyAt(index) === key && valueAt(index) > value);

  function put(index: number, key: number, value: number): void {
    pairs[2 * index] = key;
    pairs[2 * index + 1] = value;
  }

  function add(key: number, value: number): void {
    if (2 * size === pairs.length) {
      const larger = new Float64Array(2 * Math.min(4 * size, capacity));
      larger.set(pairs);
      pairs = larger;
    }
    let index = size++;
    for (let parent; index > 0 && !exceeds(parent = (index - 1) >> 1, key, value); index = parent) {
      put(index, keyAt(parent), valueAt(parent));
    }
    put(index, key, value);
  }

  function replaceTop(key: number, value: number): void {
    let index = 0;
    for (let child; (child = 2 * index + 1) < size; index = child) {
      if (child + 1 < size && exceeds(child + 1, keyAt(child), valueAt(child))) child++;
      if (!exceeds(child, key, value)) break;
      put(index, keyAt(child), valueAt(child));
    }
    put(index, key, value);
  }

  return {
    offer(key, value) {
      if (size < capacity) add(key, value);
      else if (size > 0 && exceeds(0, key, value)) replaceTop(key, value);
    },
    takeFrom(rank) {
      const values: number[] = [];
      while (size > rank) {
        values.push(valueAt(0));
        size--;
        replaceTop(keyAt(size), valueAt(size));
      }
      return values.reverse();
    },
  };
}

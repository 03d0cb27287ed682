/** Stands for any run of items, the empty one included. */
export const GAP: unique symbol = Symbol("gap");

export type Sequence<Item> = readonly (typeof GAP | ((item: Item) => boolean))[];

/**
 * Matches segments and arguments alike. Only the latest gap is ever widened, so the
 * work is at most the product of the two lengths.
 */
export function matchesSequence<Item>(pattern: Sequence<Item>, items: ArrayLike<Item>): boolean {
  let step = 0;
  let afterGap = -1;
  let gapEnd = 0;
  for (let index = 0; index < items.length;) {
    const part = pattern[step];
    if (part === GAP) {
      afterGap = ++step;
      gapEnd = index;
      if (step === pattern.length) return true;
    } else if (part?.(items[index]!)) {
      step++;
      index++;
    } else if (afterGap >= 0) {
      step = afterGap;
      index = ++gapEnd;
    } else return false;
  }
  while (pattern[step] === GAP) step++;
  return step === pattern.length;
}

import type { Calls } from "./page-data.ts";

/** With more lanes than this, the search for a free one goes round instead of starting at the top. */
const SEARCHED_LANES = 32;

/**
 * Gives each call a row. A call and all below it form one block, and blocks that overlap in time go
 * in separate lanes, so that a bar is always drawn beneath its own caller.
 */
export function timelineRows(
  { parent, size, start, duration }: Pick<Calls, "parent" | "size" | "start" | "duration">,
): number[] {
  const count = start.length;
  const height = new Array<number>(count).fill(1);
  const blockEnd = start.map((time, call) => time + duration[call]!);
  const row = new Array<number>(count).fill(0);

  /** Places the siblings from `first` up to `stop`, and returns the rows that they take. */
  function pack(first: number, stop: number): number {
    const lanes: { end: number; height: number; calls: number[] }[] = [];
    let oldest = 0;
    for (let call = first; call < stop; call += size[call]!) {
      const isFree = (index: number): boolean => lanes[index]!.end <= start[call]!;
      let index = 0;
      while (index < lanes.length && index < SEARCHED_LANES && !isFree(index)) index++;
      if (index === SEARCHED_LANES && lanes.length > index) {
        oldest %= lanes.length - SEARCHED_LANES;
        index += oldest;
        for (let tries = 0; index < lanes.length && !isFree(index);) {
          index = ++tries < SEARCHED_LANES ? index + 1 : lanes.length;
        }
        if (index < lanes.length) oldest = index + 1 - SEARCHED_LANES;
      }
      const lane = lanes[index] ??= { end: 0, height: 0, calls: [] };
      lane.end = blockEnd[call]!;
      lane.height = Math.max(lane.height, height[call]!);
      lane.calls.push(call);
    }
    let top = 0;
    for (const lane of lanes) {
      for (const call of lane.calls) row[call] = top;
      top += lane.height;
    }
    return top;
  }

  for (let call = count - 1; call >= 0; call--) {
    if (size[call]! > 1) height[call] = 1 + pack(call + 1, call + size[call]!);
    const above = parent[call]!;
    if (above >= 0) blockEnd[above] = Math.max(blockEnd[above]!, blockEnd[call]!);
  }
  pack(0, count);
  parent.forEach((above, call) => {
    if (above >= 0) row[call]! += row[above]! + 1;
  });
  return row;
}

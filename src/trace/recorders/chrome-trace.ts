import { showMethod } from "../format.ts";
import type { RecordedCall } from "./recorded-call.ts";

/** A call in whole microseconds: with fractions, rounding could push a child out of its parent. */
interface Slice {
  readonly call: RecordedCall;
  readonly start: number;
  readonly end: number;
  track: number;
}

/**
 * Slices on one track must nest, and nesting must mean "called by". So a call goes under its parent
 * if it fits there and no sibling is in the way, and else on a track that is empty.
 */
function assignTracks(slices: ReadonlyMap<number | undefined, Slice>): number {
  const byEnd = [...slices.values()].sort((first, second) => first.end - second.end);
  const busyUntil = new Map<Slice, number>();
  const heads = new Set<Slice>();
  const free: number[] = [];
  let tracks = 0;
  let ended = 0;
  for (const slice of slices.values()) {
    for (; byEnd[ended]!.end < slice.start; ended++) {
      if (heads.delete(byEnd[ended]!)) free.push(byEnd[ended]!.track);
    }
    const parent = slices.get(slice.call.parentId);
    if (parent && slice.end <= parent.end && slice.start >= (busyUntil.get(parent) ?? 0)) {
      slice.track = parent.track;
      busyUntil.set(parent, slice.end);
    } else {
      slice.track = free.pop() ?? ++tracks;
      heads.add(slice);
    }
  }
  return tracks;
}

/**
 * The Trace Event Format, as JSON text. `calls` are in order of start, with the times of
 * `performance.now()`: those since the epoch are too coarse to tell which call ended first.
 */
export function toChromeTrace(calls: readonly RecordedCall[]): string {
  const origin = calls[0]?.time ?? 0;
  const slices = new Map<number | undefined, Slice>();
  for (const call of calls) {
    const start = Math.round((call.time - origin) * 1000);
    const end = Math.round((call.time + call.durationMs - origin) * 1000);
    slices.set(call.id, { call, start, end, track: 0 });
  }
  const tracks = assignTracks(slices);
  const events: object[] = [{ ph: "M", pid: 1, name: "process_name", args: { name: "callweave" } }];
  for (let tid = 1; tid <= tracks; tid++) {
    events.push({ ph: "M", pid: 1, tid, name: "thread_name", args: { name: "calls" } });
  }
  for (const { call, start: ts, end, track: tid } of slices.values()) {
    const { id, parentId, args, requestId, outcome, result, error } = call;
    const details = { id, parentId, requestId, args, outcome, result, error };
    const name = showMethod(call);
    events.push({ ph: "X", pid: 1, tid, ts, dur: end - ts, name, cat: outcome, args: details });
    const parent = slices.get(parentId);
    if (!parent || parent.track === tid) continue;
    // An arrow starts in the innermost slice that is open, so at the parent's own first instant.
    const flow = { pid: 1, id, name: "call", cat: "call" };
    events.push({ ph: "s", tid: parent.track, ts: parent.start, ...flow });
    events.push({ ph: "f", bp: "e", tid, ts, ...flow });
  }
  const otherData = { format: "callweave", version: 1, startTime: performance.timeOrigin + origin };
  return JSON.stringify({ traceEvents: events, displayTimeUnit: "ms", otherData });
}

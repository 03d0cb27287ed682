import { showMethod } from "../format.ts";
import type { RecordedCall } from "./recorded-call.ts";

/** A call in whole microseconds: with fractions, rounding could push a child out of its parent. */
export interface ChromeCall {
  readonly id: number;
  readonly parentId: number | undefined;
  readonly start: number;
  readonly end: number;
  readonly name: string;
  readonly category: string;
  readonly details: object;
}

interface Slice extends ChromeCall {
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
    const parent = slices.get(slice.parentId);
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

/** One process's events in the Trace Event Format. `calls` are in order of start. */
export function* chromeEvents(
  pid: number,
  processName: string,
  calls: readonly ChromeCall[],
): Generator<object> {
  const slices = new Map<number | undefined, Slice>(
    calls.map((call) => [call.id, { ...call, track: 0 }]),
  );
  const tracks = assignTracks(slices);
  yield { ph: "M", pid, name: "process_name", args: { name: processName } };
  for (let tid = 1; tid <= tracks; tid++) {
    yield { ph: "M", pid, tid, name: "thread_name", args: { name: "calls" } };
  }
  for (const slice of slices.values()) {
    const { id, start: ts, end, name, category: cat, details, track: tid } = slice;
    yield { ph: "X", pid, tid, ts, dur: end - ts, name, cat, args: details };
    const parent = slices.get(slice.parentId);
    if (!parent || parent.track === tid) continue;
    // An arrow starts in the innermost slice that is open, so at the parent's own first instant.
    const flow = { pid, id, name: "call", cat: "call" };
    yield { ph: "s", tid: parent.track, ts: parent.start, ...flow };
    yield { ph: "f", bp: "e", tid, ts, ...flow };
  }
}

/**
 * The Trace Event Format, as JSON text. `calls` are in order of start, with the times of
 * `performance.now()`: those since the epoch are too coarse to tell which call ended first.
 */
export function toChromeTrace(calls: readonly RecordedCall[]): string {
  const origin = calls[0]?.time ?? 0;
  const slices = calls.map((call): ChromeCall => {
    const { id, parentId, args, requestId, outcome, result, error } = call;
    return {
      id,
      parentId,
      start: Math.round((call.time - origin) * 1000),
      end: Math.round((call.time + call.durationMs - origin) * 1000),
      name: showMethod(call),
      category: outcome,
      details: { id, parentId, requestId, args, outcome, result, error },
    };
  });
  const traceEvents = [...chromeEvents(1, "callweave", slices)];
  const otherData = { format: "callweave", version: 1, startTime: performance.timeOrigin + origin };
  return JSON.stringify({ traceEvents, displayTimeUnit: "ms", otherData });
}

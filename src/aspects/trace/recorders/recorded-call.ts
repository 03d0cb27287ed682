import type { Json } from "../../../support/snapshot/mod.ts";

/** One recorded call. */
export interface RecordedCall {
  /** Counts up from 1 within one recorder, in the order in which calls start. */
  readonly id: number;
  /**
   * The innermost recorded call that was running when this one started. A timer that fires after
   * its starter has ended is not its child. A generator is the parent of the calls in its body, but
   * not of its consumer's calls.
   */
  readonly parentId: number | undefined;
  /** The advised object's name. */
  readonly name: string;
  /** The method's name. */
  readonly method: string;
  /** By parameter name, as they were when passed. Missing with `values: false`. */
  readonly args?: Record<string, Json>;
  /** The context's `requestId`, if it has one. */
  readonly requestId?: string;
  /** When the call started, in milliseconds since the epoch, on a clock that never goes back. */
  readonly time: number;
  /** How the call ended, or that it has not. */
  readonly outcome: "return" | "throw" | "running";
  /** Missing where the call returned nothing. */
  readonly result?: Json;
  /** What the call threw. */
  readonly error?: Json;
  /** From start to end, or to now for a running call. */
  readonly durationMs: number;
  /** The part of `durationMs` in which none of its children was running. */
  readonly selfMs: number;
}

/** A recorded call and the calls that it made. */
export interface CallNode extends RecordedCall {
  /** The calls that this one made. */
  readonly children: CallNode[];
}

/** A call whose parent is not among `calls` becomes a root. `calls` are in order of start. */
export function treeOf(calls: readonly RecordedCall[]): CallNode[] {
  const nodes = new Map<number | undefined, CallNode>();
  const roots: CallNode[] = [];
  for (const call of calls) {
    const node = { ...call, children: [] };
    nodes.set(call.id, node);
    (nodes.get(call.parentId)?.children ?? roots).push(node);
  }
  return roots;
}

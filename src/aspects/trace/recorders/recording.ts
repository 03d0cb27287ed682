import type { Aspect } from "../../../core/mod.ts";
import { currentScope } from "../../../support/context/internal.ts";
import { snapshot, type SnapshotOptions } from "../../../support/snapshot/mod.ts";
import { CallRecord } from "./call-record.ts";
import { CallStack } from "../call-stack.ts";
import type { MethodTable } from "./method-table.ts";
import { orders, type TraceOptions } from "../options.ts";
import type { RecordedCall } from "./recorded-call.ts";
import { frameAdvice } from "../frame-advice.ts";

/** The options of `flightRecorder`, which `callRecorder` takes too. */
export interface FlightRecorderOptions extends TraceOptions {
  /** How many of the latest calls to keep. Default: 100 in flight, 10,000 for a tree. */
  readonly maxCalls?: number;
  /** With `false`, no snapshot is taken of arguments, results or errors. Default: `true`. */
  readonly values?: boolean;
  /** Characters kept of a call's arguments, and again of its outcome. Default: 2,048. */
  readonly maxTotalLength?: number;
}

/** The latest calls, in a ring, and the advice that fills it. */
export class Recording {
  readonly #maxCalls: number;
  readonly #maxLength: number;
  #ring: CallRecord[] = [];
  #next = 0;
  /** Whether the ring has lost a call. */
  hasDropped = false;

  constructor(maxCalls: number, maxLength = 2048) {
    this.#maxCalls = maxCalls;
    this.#maxLength = maxLength;
  }

  advice(options: FlightRecorderOptions, given: SnapshotOptions, table?: MethodTable): Aspect {
    // Secrets are looked for in at least as much as `snapshot` reads by default.
    const limits = { ...given, maxTotalLength: Math.max(this.#maxLength, 65_536) };
    const stack = new CallStack<CallRecord>();
    let calls = 0;
    return {
      pointcut: options.pointcut ?? "*",
      order: options.order ?? orders.recorder,
      ...frameAdvice(stack, {
        open: (call) => {
          const { top } = stack;
          const values = options.values === false ? undefined : stack.capture(call, limits);
          const names = { name: call.name, method: String(call.method) };
          const head = { id: ++calls, parentId: top?.data.head.id, ...names, ...request() };
          if (top) table?.countCall(top.data.head, head);
          const frame = stack.createFrame(new CallRecord(head, top?.data, values), values, top);
          this.#keep(frame.data);
          return frame;
        },
        end: (frame, outcome) => {
          const record = frame.data;
          record.end(outcome, this.#maxLength);
          frame.end();
          table?.countEnd(record);
          // A long call that its own children pushed out is the latest news again.
          if (!record.isKept) this.#keep(record);
        },
      }),
    };
  }

  /** In order of start. `withCallers` adds the running callers that the ring has lost. */
  read(withCallers: boolean, timeOrigin: number = performance.timeOrigin): RecordedCall[] {
    const records = new Set(this.#ring);
    for (const { parent } of records) if (withCallers && parent) records.add(parent);
    const now = performance.now();
    return [...records].sort((first, second) => first.head.id - second.head.id)
      .map((record) => record.read(now, this.#maxLength, timeOrigin));
  }

  clear(): void {
    for (const record of this.#ring) record.isKept = false;
    this.#ring = [];
    this.#next = 0;
    this.hasDropped = false;
  }

  #keep(record: CallRecord): void {
    const oldest = this.#ring[this.#next];
    if (oldest) {
      oldest.isKept = false;
      this.hasDropped = true;
    }
    record.isKept = true;
    this.#ring[this.#next] = record;
    this.#next = (this.#next + 1) % this.#maxCalls;
  }
}

/** A request id often comes from a header, so it is a value like any other. */
function request(): { requestId?: string } | undefined {
  const requestId = currentScope()?.context.requestId;
  return requestId === undefined
    ? undefined
    : { requestId: String(snapshot(requestId, { maxStringLength: 256 })) };
}

import type { Aspect } from "../../../core/mod.ts";
import { currentScope } from "../../../support/context/internal.ts";
import { settingsFor, snapshotAlone } from "../../../support/snapshot/internal.ts";
import { CallRecord } from "./call-record.ts";
import type { Masking } from "../call-stack.ts";
import type { MethodTable } from "./method-table.ts";
import { orders, type TraceOptions } from "../options.ts";
import type { RecordedCall } from "./recorded-call.ts";
import { frameAdvice } from "../frame-advice.ts";

/** The options of `flightRecorder`. */
export interface FlightRecorderOptions extends TraceOptions {
  /** How many calls to keep. Default: 100, or 10,000 in `callRecorder`. */
  readonly maxCalls?: number;
  /** Whether to record arguments, results and errors. Default: `true`. */
  readonly values?: boolean;
  /** The characters kept of a call's arguments, and of its outcome. Default: 2,048. */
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

  advice(
    options: FlightRecorderOptions,
    given: Masking & Pick<Aspect, "asyncScope">,
    table?: MethodTable,
  ): Aspect {
    // Secrets are looked for in at least as much as `snapshot` reads by default.
    const settings = { ...given.settings, maxTotalLength: Math.max(this.#maxLength, 65_536) };
    const masking = options.values === false ? undefined : { ...given, settings };
    let calls = 0;
    return {
      pointcut: options.pointcut ?? "*",
      order: options.order ?? orders.recorder,
      asyncScope: masking?.asyncScope,
      ...frameAdvice<CallRecord>({
        key: this,
        open: (call, frame) => {
          const parent = frame.callerData<CallRecord>(this);
          const values = masking && frame.capture(call, masking);
          const names = { name: call.name, method: String(call.method) };
          const head = { id: ++calls, parentId: parent?.head.id, ...names, ...request() };
          if (parent) table?.countCall(parent.head, head);
          const record = new CallRecord(head, parent, values);
          this.#keep(record);
          return record;
        },
        end: (record, outcome, frame) => {
          record.end(outcome, this.#maxLength, (...given) => frame.outcome(this, ...given));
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
    : { requestId: String(snapshotAlone(requestId, settingsFor({ maxStringLength: 256 }))) };
}

import type { Outcome } from "../../../core/mod.ts";
import { type Json, snapshot } from "../../../support/snapshot/mod.ts";
import type { MaskedCall } from "../../../support/snapshot/internal.ts";
import type { Arguments } from "../format.ts";
import type { RecordedCall } from "./recorded-call.ts";

/** Values are cut only once they are masked, so that a secret beyond the cut is known all the same. */
function shrink<Value extends Json>(json: Value, maxLength: number): Value {
  const text = JSON.stringify(json);
  // Through text, since a part of a string keeps the whole string alive.
  if (text.length <= maxLength) return JSON.parse(text);
  const limits = { maxTotalLength: maxLength, maxStringLength: Math.ceil(maxLength / 4) };
  return JSON.parse(JSON.stringify(snapshot(json, limits)));
}

/** A recorded call while it runs and afterwards. Times are those of `performance.now()`. */
export class CallRecord {
  readonly head: Pick<RecordedCall, "id" | "parentId" | "name" | "method" | "requestId">;
  readonly startedAt: number = performance.now();
  endedAt: number | undefined;
  outcome: RecordedCall["outcome"] = "running";
  selfMs = 0;
  isKept = false;
  #values: MaskedCall | undefined;
  #shown: { args?: Arguments; result?: Json; error?: Json } | undefined;
  /** Emptied at the end, so that calls which start one another for ever form no chain. */
  readonly #whileRunning: { record?: CallRecord } = { record: this };
  readonly #parent: { record?: CallRecord } | undefined;
  #runningChildren = 0;
  #aloneSince = this.startedAt;

  constructor(head: CallRecord["head"], parent?: CallRecord, values?: MaskedCall) {
    this.head = head;
    this.#parent = parent && parent.#whileRunning;
    this.#values = values;
    if (parent && parent.#runningChildren++ === 0) {
      parent.selfMs += this.startedAt - parent.#aloneSince;
    }
  }

  /** Only while that call runs. */
  get parent(): CallRecord | undefined {
    return this.#parent?.record;
  }

  end(
    outcome: Outcome,
    maxLength: number,
    show: (values: MaskedCall, value: unknown, key: "result" | "error") => Json,
  ): void {
    const now = performance.now();
    const { parent } = this;
    const values = this.#values;
    this.selfMs = this.#selfAt(now);
    this.endedAt = now;
    this.outcome = outcome.ok ? "return" : "throw";
    if (parent && --parent.#runningChildren === 0) parent.#aloneSince = now;
    this.#whileRunning.record = this.#values = undefined;
    if (!values) return;
    const shown: Record<string, Json> = this.#shown = { args: shrink(values.args, maxLength) };
    const [key, value] = outcome.ok
      ? ["result", outcome.value] as const
      : ["error", outcome.error] as const;
    if (!outcome.ok || value !== undefined) {
      shown[key] = shrink(show(values, value, key), maxLength);
    }
  }

  /** A copy, which the reader may keep or change. */
  read(now: number, maxLength: number, timeOrigin: number): RecordedCall {
    const shown = this.#values
      ? { args: shrink(this.#values.args, maxLength) }
      : this.#shown && JSON.parse(JSON.stringify(this.#shown));
    return {
      ...this.head,
      ...shown,
      time: timeOrigin + this.startedAt,
      outcome: this.outcome,
      durationMs: (this.endedAt ?? now) - this.startedAt,
      selfMs: this.endedAt === undefined ? this.#selfAt(now) : this.selfMs,
    };
  }

  #selfAt(now: number): number {
    return this.selfMs + (this.#runningChildren ? 0 : now - this.#aloneSince);
  }
}

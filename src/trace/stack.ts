import type { Call } from "../core/mod.ts";
import type { SnapshotOptions } from "../snapshot/mod.ts";
import { StackFrame } from "./frame.ts";
import { Lane } from "./lane.ts";
import { MaskedCall } from "./masked-call.ts";

/** The calls in progress, as one aspect sees them, across each `await`. */
export class Stack<Data> {
  readonly #frames = new Lane<StackFrame<Data>>();

  /** The innermost frame that has not ended. */
  get top(): StackFrame<Data> | undefined {
    return StackFrame.open(this.#frames.get());
  }

  /** Of the call that started the work in progress. Its secrets stay secret after it has ended. */
  get values(): MaskedCall | undefined {
    return this.#frames.get()?.values;
  }

  capture(call: Pick<Call, "args">, limits: SnapshotOptions): MaskedCall {
    return new MaskedCall(call, limits, this.values);
  }

  run(frame: StackFrame<Data>, work: () => unknown): unknown {
    return this.#frames.run(frame, work);
  }

  resume(frame: StackFrame<Data>, step: () => unknown): unknown {
    if (frame.hasEnded) return step();
    frame.moveUnder(this.top);
    return this.run(frame, step);
  }
}

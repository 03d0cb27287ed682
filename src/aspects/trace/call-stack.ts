import type { Runner } from "../../core/internal.ts";
import type { Call, MethodInfo } from "../../core/mod.ts";
import type { SnapshotOptions } from "../../support/snapshot/mod.ts";
import { AsyncValue } from "./async-value.ts";
import { MaskedCall } from "./masked-call.ts";

/** Beyond this depth a new frame takes the place of its caller's, which keeps a walk short. */
const maxDepth = 1000;

/** What a frame stands for. Only pointcuts read it. */
export interface Subject {
  readonly call?: Call;
  readonly info?: MethodInfo;
  readonly label?: string;
}

/** One level of a call stack. Its fields are private, so that printing a call shows none. */
export class StackFrame<Data> {
  readonly #data: Data;
  readonly #values: MaskedCall | undefined;
  #subject: Subject | undefined;
  #caller: StackFrame<Data> | undefined;
  #parent: StackFrame<Data> | undefined;
  #depth = 1;
  #hasEnded = false;

  constructor(data: Data, values?: MaskedCall, caller?: StackFrame<Data>, subject?: Subject) {
    this.#data = data;
    this.#values = values;
    this.#subject = subject;
    this.#attach(caller);
  }

  /** `frame`, or where it has ended the nearest one further out that has not. */
  static open<Data>(frame: StackFrame<Data> | undefined): StackFrame<Data> | undefined {
    while (frame && frame.#hasEnded) frame = frame.#parent;
    return frame;
  }

  get data(): Data {
    return this.#data;
  }

  get values(): MaskedCall | undefined {
    return this.#values;
  }

  get call(): Call | undefined {
    return this.#subject?.call;
  }

  get info(): MethodInfo | undefined {
    return this.#subject?.info;
  }

  get label(): string | undefined {
    return this.#subject?.label;
  }

  get hasEnded(): boolean {
    return this.#hasEnded;
  }

  get parent(): StackFrame<Data> | undefined {
    return this.#parent = StackFrame.open(this.#parent);
  }

  /** Who gets the outcome. It is `parent`, except beyond the greatest depth. */
  get caller(): StackFrame<Data> | undefined {
    return StackFrame.open(this.#caller);
  }

  /** A generator runs for whoever asks for its next value. */
  moveUnder(consumer: StackFrame<Data> | undefined): void {
    if (consumer === this.caller) return;
    for (let frame = consumer; frame; frame = frame.caller) if (frame === this) return;
    this.#attach(consumer);
  }

  /** A timer or socket that the call opened keeps this frame, so it must hold little. */
  end(): void {
    this.#hasEnded = true;
    this.#parent = this.caller;
    this.#subject = this.#caller = undefined;
    this.#values?.end();
  }

  #attach(caller: StackFrame<Data> | undefined): void {
    this.#caller = caller;
    let depth = caller ? caller.#depth : 0;
    if (depth >= maxDepth) {
      // Some of those frames may have ended since they were counted.
      depth = 0;
      for (let frame = caller; frame; frame = frame.parent) depth++;
      for (; depth >= maxDepth; depth--) caller = caller!.parent;
    }
    this.#parent = caller;
    this.#depth = depth + 1;
  }
}

/** The calls in progress, as one aspect sees them, across each `await`. */
export class CallStack<Data> {
  readonly #frames = new AsyncValue<StackFrame<Data> | undefined>();

  /** The innermost frame that has not ended. */
  get top(): StackFrame<Data> | undefined {
    return StackFrame.open(this.#frames.get());
  }

  /** Of the call that started the work in progress. Its secrets stay secret after it has ended. */
  get values(): MaskedCall | undefined {
    return this.#frames.get()?.values;
  }

  /** Only frames from the stack's own copy of the package can read each other's fields. */
  createFrame(
    data: Data,
    values?: MaskedCall,
    caller?: StackFrame<Data>,
    subject?: Subject,
  ): StackFrame<Data> {
    return new StackFrame(data, values, caller, subject);
  }

  capture(call: Pick<Call, "args">, limits: SnapshotOptions): MaskedCall {
    return new MaskedCall(call, limits, this.values);
  }

  /** Makes `frame` the innermost, until the function that it returns is called. */
  enter(frame: StackFrame<Data>): () => void {
    return this.#frames.enter(frame);
  }

  /** Runs later work on the stack as it is now. */
  runner(): Runner {
    const frame = this.#frames.get();
    return (work) => {
      const restore = this.#frames.enter(frame);
      try {
        return work();
      } finally {
        restore();
      }
    };
  }
}

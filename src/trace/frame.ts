import type { Call, MethodInfo } from "../core/mod.ts";
import type { MaskedCall } from "./masked-call.ts";

/** Beyond this depth a new frame takes the place of its caller's, which keeps a walk short. */
const maxDepth = 1000;

/** What the history says of one frame. It outlives the call, and holds nothing of the program. */
export interface Site {
  readonly name: string;
  /** A labelled frame has none. */
  readonly method: string | undefined;
  readonly values: MaskedCall;
}

/** One level of the call stack. Its fields are private, so that printing a call shows none. */
export class StackFrame {
  readonly #site: Site;
  #call: Call | undefined;
  #info: MethodInfo | undefined;
  #parent: StackFrame | undefined;
  #depth = 1;
  #hasEnded = false;

  constructor(site: Site, caller: StackFrame | undefined, call?: Call, info?: MethodInfo) {
    this.#site = site;
    this.#call = call;
    this.#info = info;
    this.#attach(caller);
  }

  get site(): Site {
    return this.#site;
  }

  get call(): Call | undefined {
    return this.#call;
  }

  get info(): MethodInfo | undefined {
    return this.#info;
  }

  get label(): string | undefined {
    return this.#site.method === undefined ? this.#site.name : undefined;
  }

  get hasEnded(): boolean {
    return this.#hasEnded;
  }

  get parent(): StackFrame | undefined {
    return this.#parent = StackFrame.open(this.#parent);
  }

  /** `frame`, or where it has ended the nearest one further out that has not. */
  static open(frame: StackFrame | undefined): StackFrame | undefined {
    while (frame && frame.#hasEnded) frame = frame.#parent;
    return frame;
  }

  /** A generator runs for whoever asks for its next value. */
  moveUnder(consumer: StackFrame | undefined): void {
    if (consumer === this.parent) return;
    for (let frame = consumer; frame; frame = frame.parent) if (frame === this) return;
    this.#attach(consumer);
  }

  /** A timer or socket that the call opened keeps this frame, so it must hold little. */
  end(): void {
    this.#hasEnded = true;
    this.#call = this.#info = undefined;
    this.#parent = this.parent;
    this.#site.values.end();
  }

  #attach(caller: StackFrame | undefined): void {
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

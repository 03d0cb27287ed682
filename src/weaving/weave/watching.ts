// Tells a watcher of every woven call, from inside the advice, and touches no promise.
import type { Step } from "../../core/internal.ts";
import { type Send, signals, type WovenFunction } from "../rewriter/internal.ts";

/**
 * Follows calls. `enter` and `resume` nest with `pause` and `exit` as on a stack. Woven code that
 * these run themselves is not watched.
 */
export interface Watcher<Frame = unknown> {
  /** A generator enters at its first `next()`. `undefined` leaves this call alone. */
  enter(fn: WovenFunction, self: unknown, args: unknown[]): Frame | undefined;
  /** At an `await`, or at a `yield` of `value`. The values of a `yield*` are not told. */
  pause(frame: Frame, isYield: boolean, value: unknown): void;
  resume(frame: Frame): void;
  /** Once, and never while paused. The value may be a promise that is still pending. */
  exit(frame: Frame, ok: boolean, value: unknown): void;
}

let isInWatcher = false;

function enter(watcher: Watcher, fn: WovenFunction, self: unknown, args: unknown[]): unknown {
  if (isInWatcher) return undefined;
  isInWatcher = true;
  try {
    return watcher.enter(fn, self, args);
  } finally {
    isInWatcher = false;
  }
}

function pause(watcher: Watcher, frame: unknown, isYield: boolean, value: unknown): void {
  isInWatcher = true;
  try {
    watcher.pause(frame, isYield, value);
  } finally {
    isInWatcher = false;
  }
}

function exit(watcher: Watcher, frame: unknown, ok: boolean, value: unknown): void {
  isInWatcher = true;
  try {
    watcher.exit(frame, ok, value);
  } finally {
    isInWatcher = false;
  }
}

/** Watches from outside a function whose body sends no signals. */
export function watchedStep(watcher: Watcher, fn: WovenFunction, next: Step): Step {
  return (call) => {
    const frame = enter(watcher, fn, call.target, call.args);
    if (frame === undefined) return next(call);
    let result;
    try {
      result = next(call);
    } catch (error) {
      exit(watcher, frame, false, error);
      throw error;
    }
    exit(watcher, frame, true, result);
    return result;
  };
}

/** Watches one call of a function whose body sends signals. */
export function watchedBody(
  watcher: Watcher,
  fn: WovenFunction,
  self: unknown,
  args: unknown[],
): Send | undefined {
  const frame = enter(watcher, fn, self, args);
  if (frame === undefined) return undefined;
  let isPaused = false;
  let ok = true;
  let outcome: unknown;
  return function send(signal, value): unknown {
    if (signal === signals.iterate) return steppedThrough(value, send, signals.pause);
    if (signal === signals.delegate) return steppedThrough(value, send, signals.yield);
    if (isPaused !== (signal === signals.pause || signal === signals.yield)) {
      isPaused = !isPaused;
      if (isPaused) pause(watcher, frame, signal === signals.yield, value);
      else watcher.resume(frame);
    }
    if (signal === signals.end) exit(watcher, frame, ok, outcome);
    else if (signal === signals.return || signal === signals.throw) {
      ok = signal === signals.return;
      outcome = value;
    }
    return value;
  };
}

type Methods = Record<PropertyKey, ((...args: unknown[]) => unknown) | undefined>;

/** The same iterable, whose steps run within the call and are each followed by a pause. */
function steppedThrough(iterable: unknown, send: Send, pause: number): unknown {
  function stepOf(iterator: Methods, key: string): Methods[string] {
    const step = iterator[key];
    // The engine may wait even where there is nothing to call.
    if (!step) return void send(pause);
    return (...args) => {
      send(signals.resume);
      const result = Reflect.apply(step, iterator, args);
      send(pause);
      return result;
    };
  }

  function openerOf(key: symbol): Methods[string] {
    const open = (iterable as Methods)[key];
    return open && (() => {
      const iterator = Reflect.apply(open, iterable, []) as Methods;
      return new Proxy({}, { get: (_blank, key: string) => stepOf(iterator, key) });
    });
  }

  return new Proxy({}, { get: (_blank, key: symbol) => openerOf(key) });
}

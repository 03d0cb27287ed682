// Finds the real end of a call: behind a promise, or behind a result that a follower knows.
import type { ResultFollower, ResultOptions, Settle, Step } from "./model.ts";
import type { Call } from "./types/call.ts";
import { isNativePromise, isPlainPromise, isPromiseLike } from "./values.ts";

/** For a promise that is followed only to present its value. */
export const ignoreEnd: Settle = () => {};

/** Calls `settle` once the call that gave `result` has ended. Returns what the caller is to get. */
export function followResult(
  result: unknown,
  call: Call,
  settle: Settle,
  options: ResultOptions,
): unknown {
  if (options.isAsync) return followPromise(result, call, settle, options);
  // A builder that returns itself has finished this call.
  if (
    typeof result === "object" && result !== null && options.followers && result !== call.target
  ) {
    const follower = findFollower(result, call, options, false);
    if (follower) return followLazy(follower, result, call, settle, options);
    if (isNativePromise(result)) {
      const followed = followPromise(result, call, settle, options);
      return isPlainPromise(result) ? followed : Object.setPrototypeOf(followed, result);
    }
  }
  settle(call, true, result, false);
  return result;
}

/** The same for a call that threw. */
export function followError(
  error: unknown,
  call: Call,
  settle: Settle,
  options: ResultOptions,
): unknown {
  if (options.isAsync) return followPromise(Promise.reject(error), call, settle, options);
  settle(call, false, error, false);
  throw error;
}

/** A step that only listens. It runs `next` between `start` and the `Settle` that this gives, if any. */
export function listening(
  next: Step,
  results: ResultOptions,
  start: (call: Call) => Settle | undefined,
): Step {
  const options = { ...results, isListening: true };
  return (call) => {
    const end = start(call);
    if (!end) return next(call);
    let result;
    try {
      result = next(call);
    } catch (error) {
      return followError(error, call, end, options);
    }
    return followResult(result, call, end, options);
  };
}

/**
 * The caller gets a new promise, so that an ignored rejection is reported exactly once. It awaits
 * rather than calls `then`, since Bun finds a stack's async callers only through `await`.
 */
async function followPromise(
  promise: unknown,
  call: Call,
  settle: Settle,
  options: ResultOptions,
): Promise<unknown> {
  let value;
  try {
    value = await promise;
  } catch (error) {
    await settle(call, false, error, true);
    throw error;
  }
  const follower = typeof value === "object" && value !== null && settle !== ignoreEnd &&
    findFollower(value, call, options, true);
  if (follower) {
    value = followLazy(follower, value as object, call, settle, options);
  } else {
    const pending = settle(call, true, value, true);
    if (isPromiseLike(pending)) await pending;
  }
  return options.present ? options.present(value) : value;
}

function findFollower(
  result: object,
  { target }: Call,
  { followers = [], isListening }: ResultOptions,
  isBehindPromise: boolean,
): ResultFollower | undefined {
  try {
    // Nearly every result is data.
    if (result.constructor === Object && !isPromiseLike(result)) return undefined;
    for (const follower of followers) {
      if (isBehindPromise && !follower.behindPromise) continue;
      if ((isListening || !follower.listenersOnly) && follower.is(result, target)) return follower;
    }
  } catch {
    // A strict proxy throws at a key that it does not know. It is a plain result.
  }
}

function followLazy(
  follower: ResultFollower,
  result: object,
  call: Call,
  settle: Settle,
  options: ResultOptions,
): unknown {
  // A generator can be asked again after its end, and a lazy query awaited twice.
  let hasEnded = false;
  function end(ok: boolean, value: unknown, canWait: boolean): unknown {
    if (hasEnded) return undefined;
    hasEnded = true;
    return settle(call, ok, value, canWait);
  }
  return follower.follow(result, end, call, options);
}

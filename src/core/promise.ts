import type { Call } from "./types/call.ts";
import { isThenable } from "./values.ts";

/** Is told how a call ended. It gets the call back, so that sync advice needs no closure per call. */
export type Settle = (call: Call, ok: boolean, value: unknown) => unknown;

/** The caller gets the derived promise, so that an ignored rejection is reported exactly once. */
export const followPromise = (
  promise: Promise<unknown>,
  call: Call,
  settle: Settle,
): Promise<unknown> =>
  promise.then((value) => {
    const pending = settle(call, true, value);
    return isThenable(pending) ? Promise.resolve(pending).then(() => value) : value;
  }, async (error) => {
    await settle(call, false, error);
    throw error;
  });

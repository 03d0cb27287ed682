/** One printing of an error's stack. */
export interface Printing {
  readonly logger: object;
  readonly callId: number;
  readonly requestId: unknown;
}

/** Per error. One error object may be thrown for ever, by any number of requests. */
const maxRemembered = 16;
const printings = new WeakMap<object, Printing[]>();

/**
 * Whether this is the first time that `error` is printed on its way out, and if so notes it.
 *
 * A call inside this one started later, so it has a higher id. An unrelated call that threw the
 * same object before this one started has a lower id, and one alongside it another request id.
 */
export function claimPrinting(error: object, printing: Printing): boolean {
  const earlier = printings.get(error) ?? [];
  const isRepeat = earlier.some(({ logger, callId, requestId }) =>
    logger === printing.logger && callId >= printing.callId &&
    (requestId === printing.requestId || printing.requestId === undefined)
  );
  if (!isRepeat) printings.set(error, [...earlier.slice(1 - maxRemembered), printing]);
  return !isRepeat;
}

/** Whether `logCalls` has written the stack of `error`: at all, or else for this request. */
export function wasLoggedInFull(error: unknown, requestId?: string): boolean {
  return (printings.get(error as object) ?? []).some((printing) =>
    requestId === undefined || printing.requestId === requestId
  );
}

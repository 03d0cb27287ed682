import { sharedState } from "../../core/internal.ts";
import type { Json } from "../../support/snapshot/mod.ts";

const nestedKeys = ["cause", "errors", "error", "suppressed"];

/**
 * Deletes from `json`, the snapshot of `error`, the stack of each error in it that `keep` refuses:
 * the error itself, its causes, and the members of an AggregateError.
 */
export function trimStacks(
  error: unknown,
  json: Json | undefined,
  keep: (error: object) => boolean,
): void {
  if (typeof json !== "object" || json === null || Object(error) !== error) return;
  const read = (key: PropertyKey) => Object.getOwnPropertyDescriptor(error, key)?.value;
  try {
    if (Array.isArray(json)) {
      return json.forEach((item, index) => trimStacks(read(index), item, keep));
    }
    if (!keep(error as object)) delete json.stack;
    for (const key of nestedKeys) if (key in json) trimStacks(read(key), json[key], keep);
  } catch {
    // A proxy that refuses to be read keeps its stack, and the line is still written.
  }
}

/** One printing of an error's stack. */
export interface Printing {
  readonly logger: object;
  readonly callId: number;
  readonly requestId: unknown;
}

/** Per error. One error object may be thrown for ever, by any number of requests. */
const maxRemembered = 16;
const printings = /* @__PURE__ */ sharedState("log.printings", new WeakMap<object, Printing[]>());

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

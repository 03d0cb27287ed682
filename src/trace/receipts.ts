// One error object may be thrown by many requests at once, so the object alone cannot say whose
// history is wanted. A call that may still fail leaves a receipt in its caller's async context, where
// the `catch` that follows finds it, and no other request does.
import { currentScope } from "../context/internal.ts";
import { isObject } from "../core/internal.ts";
import { Lane } from "./lane.ts";
import { ByError, setNewest, type Trail } from "./trail.ts";

const maxReceipts = 4;
const maxRequests = 256;

interface Filed {
  readonly trail: Trail;
  readonly time: number;
}

export interface Receipt {
  readonly failures: ByError<Filed>;
  /** Stands for the frame in which the call was made, if any. */
  readonly place: object | undefined;
  readonly requestId: unknown;
  readonly time: number;
}

const receipts = /* @__PURE__ */ new Lane<readonly Receipt[]>();
/** For a reader with no receipt: the latest trail of an error in each request. */
const byRequest = /* @__PURE__ */ new WeakMap<object, Map<unknown, Trail>>();
let clock = 0;

const currentRequest = (): unknown => currentScope()?.context.requestId;

export function createReceipt(place: object | undefined): Receipt {
  return { failures: new ByError(), place, requestId: currentRequest(), time: ++clock };
}

export function leaveReceipt(receipt: Receipt): void {
  const earlier = receipts.get() ?? [];
  if (earlier[0] !== receipt) receipts.enter([receipt, ...earlier.slice(0, maxReceipts - 1)]);
}

function receiptsFor(place: object | undefined, requestId: unknown): Receipt[] {
  return (receipts.get() ?? []).filter((each) =>
    each.place === place && each.requestId === requestId
  );
}

export function fileTrail(receipt: Receipt, error: unknown, trail: Trail): void {
  const filed = { trail, time: ++clock };
  receipt.failures.set(error, filed);
  // A throw that was over before this call began, in the same line of work, is out of date.
  for (const { failures } of receiptsFor(receipt.place, receipt.requestId)) {
    if ((failures.get(error)?.time ?? Infinity) < receipt.time) failures.set(error, filed);
  }
  if (!isObject(error)) return;
  if (!byRequest.has(error)) byRequest.set(error, new Map());
  setNewest(byRequest.get(error)!, receipt.requestId, trail, maxRequests);
}

export function trailByReceipt(error: unknown, place: object | undefined): Trail | undefined {
  return receiptsFor(place, currentRequest()).map(({ failures }) => failures.get(error))
    .find(Boolean)?.trail;
}

/** Inside a request, never the trail of another request. */
export function latestTrail(error: unknown): Trail | undefined {
  const trails = byRequest.get(error as object);
  const requestId = currentRequest();
  if (requestId === undefined) return trails && [...trails.values()].at(-1);
  return trails?.get(requestId) ?? trails?.get(undefined);
}

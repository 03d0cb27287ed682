// One error object may be thrown by many requests at once, so the object alone cannot say whose
// history is wanted. A call that may still fail leaves a receipt in its caller's async context, where
// the `catch` that follows finds it, and no other request does.
import { currentScope } from "../../../support/context/internal.ts";
import { isObject } from "../../../core/values.ts";
import { sharedState } from "../../../core/internal.ts";
import { AsyncValue } from "../async-value.ts";
import { ByError, type ErrorPath, setNewest } from "./error-path.ts";

const maxReceipts = 4;
const maxRequests = 256;

interface Filed {
  readonly path: ErrorPath;
  readonly time: number;
}

export interface Receipt {
  readonly failures: ByError<Filed>;
  /** Stands for the frame in which the call was made, if any. */
  readonly place: object | undefined;
  readonly requestId: unknown;
  readonly time: number;
}

const receipts = /* @__PURE__ */ sharedState(
  "trace.receipts",
  /* @__PURE__ */ new AsyncValue<readonly Receipt[]>(),
);
/** For a reader with no receipt: the latest path of an error in each request. */
const byRequest = /* @__PURE__ */ sharedState(
  "trace.byRequest",
  new WeakMap<object, Map<unknown, ErrorPath>>(),
);
const clock = /* @__PURE__ */ sharedState("trace.clock", { time: 0 });

const currentRequest = (): unknown => currentScope()?.context.requestId;

export function createReceipt(place: object | undefined): Receipt {
  return { failures: new ByError(), place, requestId: currentRequest(), time: ++clock.time };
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

export function filePath(receipt: Receipt, error: unknown, path: ErrorPath): void {
  const filed = { path, time: ++clock.time };
  receipt.failures.set(error, filed);
  // A throw that was over before this call began, in the same line of work, is out of date.
  for (const { failures } of receiptsFor(receipt.place, receipt.requestId)) {
    if ((failures.get(error)?.time ?? Infinity) < receipt.time) failures.set(error, filed);
  }
  if (!isObject(error)) return;
  if (!byRequest.has(error)) byRequest.set(error, new Map());
  setNewest(byRequest.get(error)!, receipt.requestId, path, maxRequests);
}

export function pathByReceipt(error: unknown, place: object | undefined): ErrorPath | undefined {
  return receiptsFor(place, currentRequest()).map(({ failures }) => failures.get(error))
    .find(Boolean)?.path;
}

/** Inside a request, never the path of another request. */
export function latestPath(error: unknown): ErrorPath | undefined {
  const paths = byRequest.get(error as object);
  const requestId = currentRequest();
  if (requestId === undefined) return paths && [...paths.values()].at(-1);
  return paths?.get(requestId) ?? paths?.get(undefined);
}

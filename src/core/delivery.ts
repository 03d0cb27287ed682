// Runs listeners so that none fails in silence, breaks its caller, or sets itself off.
import { sharedState } from "./copies.ts";
import { printError } from "./print-error.ts";
import { perRequest } from "./requests.ts";
import { type Callable, isPromiseLike, type Key, type Members } from "./values.ts";

/** One listener on one topic, or on one phase of a call. */
export interface Subscription {
  /** What is called. Undo takes it away, so that an emit in progress skips it. */
  listener: Callable | undefined;
  /** What the user gave: the listener without its options, or the object of `onCall`. */
  source: unknown;
  readonly order: number;
  readonly receives: "payload" | "payload, type" | "type, payload";
  /** Shared by the subscriptions that one `on` or `onCall` made. */
  group: object | undefined;
}

export function cancel(subscription: Subscription): void {
  subscription.listener = subscription.source = subscription.group = undefined;
}

export function deliver(subscription: Subscription, type: Key, payload: unknown): unknown {
  const { listener, receives } = subscription;
  if (listener === undefined) return undefined;
  if (receives === "payload") return listener(payload);
  return receives === "payload, type" ? listener(payload, type) : listener(type, payload);
}

/** For a start listener to return where it did next to nothing. It saves the call a clock reading. */
export const tookNoTime: unique symbol = /* @__PURE__ */ Symbol.for("callweave.tookNoTime");

/** A call listener that led to some code, and what led to that listener. */
export interface Cause {
  readonly source: unknown;
  readonly outer: Cause | undefined;
}

/**
 * What led to the code that is running now. A call remembers this as it starts, and is hidden from
 * those listeners until its end, however late that comes. So no listener hears of its own calls,
 * even by way of another listener or of `onError`.
 */
export const running: { cause: Cause | undefined } = /* @__PURE__ */ sharedState("core.running", {
  cause: undefined,
});

export function isCausedBy(cause: Cause | undefined, source: unknown): boolean {
  while (cause && cause.source !== source) cause = cause.outer;
  return cause !== undefined;
}

/** Looks after the listeners of one bus. */
export interface Supervisor {
  /** Tells a listener of a call, with itself added to the causes of what it does. It never throws. */
  tell(subscription: Subscription, type: Key, event: unknown, outer: Cause | undefined): unknown;
  /** Runs other code of the listener `source` in the same way, such as its filter. */
  consult(work: () => unknown, type: Key, outer: Cause | undefined, source?: unknown): unknown;
  /** Hands a failure to `onError`. */
  report(error: unknown, type: Key, cause: Cause | undefined): void;
  /** Makes `drain` wait for what a listener returned, and reports its failure. */
  track(result: unknown, type: Key, cause: Cause | undefined): void;
  drain(): Promise<void>;
}

export function createSupervisor(
  onError: Callable = printError,
): Supervisor {
  const ownPending = perRequest(() => new Set<Promise<unknown>>(), ({ size }) => size === 0);

  const tell: Supervisor["tell"] = (subscription, type, event, outer) => {
    const interrupted = running.cause;
    const cause = running.cause = { source: subscription.source, outer };
    try {
      const result = deliver(subscription, type, event);
      if (result && result !== tookNoTime) track(result, type, cause);
      return result;
    } catch (error) {
      report(error, type, cause);
    } finally {
      running.cause = interrupted;
    }
  };

  const consult: Supervisor["consult"] = (listener, type, outer, source) =>
    tell({ listener, source, order: 0, receives: "payload", group: undefined }, type, null, outer);

  async function callOnError(error: unknown, type: Key): Promise<void> {
    try {
      await onError(error, { type });
    } catch (failure) {
      // The failure may be a full stack, which has room again after this.
      await undefined;
      for (const each of [error, failure]) printError(each, { type });
    }
  }

  function report(error: unknown, type: Key, cause: Cause | undefined): void {
    consult(() => callOnError(error, type), type, cause);
  }

  function track(result: unknown, type: Key, cause: Cause | undefined): void {
    const work = (result as Members | undefined)?.["~background"] ?? result;
    if (isPromiseLike(work)) keepPending(work, type, cause);
  }

  function keepPending(work: PromiseLike<unknown>, type: Key, cause: Cause | undefined): void {
    const pending = ownPending();
    const settled: Promise<unknown> = Promise.resolve(work)
      .then((value) => track(value, type, cause), (error) => report(error, type, cause))
      .then(() => pending.delete(settled));
    pending.add(settled);
  }

  async function drain(): Promise<void> {
    while (ownPending().size > 0) await Promise.all(ownPending());
  }

  return { consult, tell, report, track, drain };
}

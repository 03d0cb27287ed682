import type { Entry } from "./entry.ts";
import type { Match } from "./match.ts";
import type { Callable } from "./values.ts";

/** One listener of `bus.on`, ready to hear one type of event. */
export interface Route {
  /** As it stands in `bus.all`. */
  readonly listener: Callable;
  readonly order: number;
  readonly hear: Callable;
  readonly isLive: () => unknown;
}

/**
 * The side of a bus that advised objects use. It holds no reference to them, so they can be
 * collected; they notice a change by its `version`.
 */
export interface Hub {
  /** Goes up when the listeners of call events change. */
  version: number;
  /** The registrations of `onCall(bus, ...)`. */
  readonly entries: Set<Entry>;
  /** The `bus.on` listeners that hear call events, until those change. */
  subscribers?: Match[];
  routesOf(type: string | symbol): Route[];
  /** Hands a listener's failure to `onError`. */
  report(error: unknown, type: string | symbol): void;
  /** Has `drain` wait for what a listener returned, and reports its failure. */
  track(result: unknown, type: string | symbol): void;
}

export const hubs: WeakMap<object, Hub> = /* @__PURE__ */ new WeakMap();

import type { Attempt } from "./attempt.ts";
import type { Entry } from "./entry.ts";
import type { Key } from "./values.ts";

/** A listener, ready to hear an event. */
export type Route = Pick<Entry, "order" | "hear"> & { readonly source?: unknown };

/**
 * The side of a bus that advised objects use. It holds no reference to them, so they can be
 * collected; they notice a change by its `version`.
 */
export interface Hub {
  /** Goes up when its listeners change. */
  version: number;
  /** The registrations of `onCall(bus, ...)`. */
  readonly entries: Set<Entry>;
  /** The listeners of `bus.on` that hear a type, in order. */
  routesOf: (type: Key) => Route[];
  readonly attempt: Attempt;
}

export const hubs: WeakMap<object, Hub> = /* @__PURE__ */ new WeakMap();

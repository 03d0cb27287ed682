// One error object may be thrown by many requests at once, so the object alone cannot say whose
// history is wanted. Each throw is filed under the places where it can be met, and a reader looks in
// the places around itself, from the nearest outward.
import { sharedState } from "../../../core/internal.ts";
import { isObject } from "../../../core/values.ts";
import { currentScope } from "../../../support/context/internal.ts";
import type { ErrorPath } from "./error-path.ts";

const maxRequests = 1000;
const maxPrimitives = 16;

/** A map that keeps no object alive, and only the latest of its other keys. */
class BoundedMap<Value> {
  readonly #objects = new WeakMap<object, Value>();
  readonly #others = new Map<unknown, Value>();
  readonly #maxOthers: number;

  constructor(maxOthers: number) {
    this.#maxOthers = maxOthers;
  }

  get(key: unknown): Value | undefined {
    return isObject(key) ? this.#objects.get(key) : this.#others.get(key);
  }

  set(key: unknown, value: Value): void {
    if (isObject(key)) return void this.#objects.set(key, value);
    const others = this.#others;
    others.delete(key);
    if (others.set(key, value).size > this.#maxOthers) others.delete(others.keys().next().value);
  }
}

interface Throw {
  readonly path: ErrorPath;
  readonly requestId: unknown;
  readonly time: number;
  /** Another call threw the same value to the same place while this one ran. */
  readonly isContested: boolean;
}

const throws = /* @__PURE__ */ sharedState("trace.throws", {
  time: 0,
  byPlace: /* @__PURE__ */ new BoundedMap<BoundedMap<Throw>>(maxRequests),
  /** The places of last resort. */
  outsideRequests: {},
  anywhere: {},
});

/** Where and when a call began. */
export interface Start {
  readonly requestId: unknown;
  readonly time: number;
}

const currentRequest = (): unknown => currentScope()?.context.requestId;

export const noteStart = (): Start => ({ requestId: currentRequest(), time: ++throws.time });

/** Files a throw under `places`, under the request of its call, and for readers that have neither. */
export function fileThrow(error: unknown, path: ErrorPath, start: Start, places: unknown[]): void {
  const { requestId } = start;
  const time = ++throws.time;
  for (const place of [...places, requestId ?? throws.outsideRequests, throws.anywhere]) {
    if (place === undefined) continue;
    const byError = throws.byPlace.get(place) ?? new BoundedMap(maxPrimitives);
    const last = byError.get(error);
    const isContested = last?.path.origin === path.origin
      ? last.isContested
      : last !== undefined && last.time > start.time;
    byError.set(error, { path, requestId, time, isContested });
    throws.byPlace.set(place, byError);
  }
}

/** The latest throw of `error` into one call, whoever made it. */
export const thrownInto = (place: object, error: unknown): ErrorPath | undefined =>
  throws.byPlace.get(place)?.get(error)?.path;

/** The throw that the running code has met. Where it may be another request's, there is none. */
export function findThrow(error: unknown, places: unknown[]): ErrorPath | undefined {
  const requestId = currentRequest();
  const further = requestId === undefined ? [throws.anywhere] : [requestId, throws.outsideRequests];
  for (const place of [...places, ...further]) {
    const found = throws.byPlace.get(place)?.get(error);
    if (!found) continue;
    if (requestId === undefined || found.requestId === undefined) {
      return found.isContested ? undefined : found.path;
    }
    if (found.requestId === requestId) return found.path;
  }
}

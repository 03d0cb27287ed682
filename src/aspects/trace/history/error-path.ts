import { isObject } from "../../../core/values.ts";
import type { MaskedCall } from "../masked-call.ts";

/** Of a longer chain, the innermost and the outermost half are kept. */
export const maxSites = 100;
const maxPrimitives = 16;

/** What the history says of one frame. It outlives the call, and holds nothing of the program. */
export interface Site {
  readonly name: string;
  /** A labelled frame has none, and its label is its one argument. */
  readonly method: string | undefined;
  readonly values: MaskedCall;
}

/** The frames that one throw of an error has passed through, innermost first. */
export interface ErrorPath {
  readonly sites: readonly Site[];
  /** How many are left out of the middle of `sites`. */
  readonly omitted: number;
  /** The same object all the way out, and another when the error is thrown anew. */
  readonly origin: object;
  readonly cause: ErrorPath | undefined;
}

export const startPath = (cause: ErrorPath | undefined): ErrorPath => ({
  sites: [],
  omitted: 0,
  origin: {},
  cause,
});

export function extendPath(path: ErrorPath, site: Site): ErrorPath {
  const sites = [...path.sites, site];
  const omitted = path.omitted + sites.splice(maxSites / 2, sites.length - maxSites).length;
  return { ...path, sites, omitted };
}

/** Something for each thrown value. It keeps no error alive, and only the last few primitives. */
export class ByError<Value> {
  #objects: WeakMap<object, Value> | undefined;
  #primitives: Map<unknown, Value> | undefined;

  get(error: unknown): Value | undefined {
    return isObject(error) ? this.#objects?.get(error) : this.#primitives?.get(error);
  }

  set(error: unknown, value: Value): void {
    if (isObject(error)) (this.#objects ??= new WeakMap()).set(error, value);
    else setNewest(this.#primitives ??= new Map(), error, value, maxPrimitives);
  }

  clear(): void {
    this.#objects = this.#primitives = undefined;
  }
}

/** Puts `key` last, and drops the oldest key of a map that is full. */
export function setNewest<Value>(
  map: Map<unknown, Value>,
  key: unknown,
  value: Value,
  maxSize: number,
): void {
  map.delete(key);
  if (map.set(key, value).size > maxSize) map.delete(map.keys().next().value);
}

/** The own `cause` of an error. No getter is run. */
export function causeOf(error: unknown): unknown {
  try {
    return isObject(error) ? Object.getOwnPropertyDescriptor(error, "cause")?.value : undefined;
  } catch {
    return undefined;
  }
}

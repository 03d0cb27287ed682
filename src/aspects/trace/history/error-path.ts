import { isObject } from "../../../core/values.ts";
import type { MaskedCall } from "../../../support/snapshot/internal.ts";

/** Of a longer chain, the innermost and the outermost half are kept. */
export const maxSites = 100;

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

/** The own `cause` of an error. No getter is run. */
export function causeOf(error: unknown): unknown {
  try {
    return isObject(error) ? Object.getOwnPropertyDescriptor(error, "cause")?.value : undefined;
  } catch {
    return undefined;
  }
}

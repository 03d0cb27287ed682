// What the two ways of keeping results have in common.
import type { Address, Reach } from "./address.ts";

/** A result, as it was when the method gave it. */
export interface Kept {
  /** Gives the next caller their own. */
  readonly copy: () => unknown;
  /** Whether the method gave it by a promise. */
  readonly isPromised: boolean;
}

/** A result that is ready to be put on the shelf. */
export interface Packed extends Kept {
  /** It never throws or rejects. */
  readonly put: () => void | Promise<void>;
}

/** The place of a result that is missing. */
export interface Vacancy {
  /** Differs after an eviction by another process. */
  readonly stamp: string;
  /** When the last of those was, by `Date.now()`, or 0. */
  readonly evictedAt: number;
  /** Throws an `Unfit` where the result cannot be kept. */
  pack(result: unknown, isPromised: boolean): Packed;
}

/** No method throws or rejects. A shelf answers either always at once, or always by a promise. */
export interface Shelf {
  readonly isAsync: boolean;
  lookUp(address: Address): Kept | Vacancy | Promise<Kept | Vacancy>;
  evict(reach: Reach): void | Promise<void>;
}

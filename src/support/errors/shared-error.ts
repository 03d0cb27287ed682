import { ownValue, readSafely } from "../../core/values.ts";

/** A base for our public errors, so that `instanceof` also knows those of another copy of the package. */
export abstract class SharedError extends Error {
  /** What all copies call the class. Users' subclasses inherit it, but do not answer to it. */
  declare protected static readonly "~kind": string;

  /** Whether `value` is of this class, in any copy of the package. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (super[Symbol.hasInstance](value)) return true;
    const kind = ownValue(this, "~kind");
    return !!kind && readSafely(readSafely(value, "constructor"), "~kind") === kind;
  }
}

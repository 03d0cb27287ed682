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

/**
 * Makes a base class with the `status`, `statusCode` and `expose` that servers read. They lie on its
 * prototype, so that no log line, snapshot or JSON of an error shows them.
 *
 * `statusOf` gives `undefined` for a fault: some servers send the message of anything with a status.
 */
export function errorWithStatus(
  statusOf: (error: { readonly expected: boolean }) => unknown,
): typeof SharedError {
  abstract class ErrorWithStatus extends SharedError {}

  function define(key: string, read: (error: { expected: boolean; status: unknown }) => unknown) {
    Object.defineProperty(ErrorWithStatus.prototype, key, {
      configurable: true,
      get() {
        return read(this);
      },
      // Koa writes back the status that it has read, and a subclass may set one of its own.
      set(value) {
        const field = { value, writable: true, enumerable: true, configurable: true };
        Reflect.defineProperty(this, key, field);
      },
    });
  }
  // Koa asks for `status` first and Fastify for `statusCode`, so each follows the other.
  define("status", (error) => ownValue(error, "statusCode") ?? statusOf(error));
  define("statusCode", (error) => statusOf(error) && error.status);
  define("expose", (error) => statusOf(error) && true);
  return ErrorWithStatus;
}

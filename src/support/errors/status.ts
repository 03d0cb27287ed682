import { ownValue } from "../../core/values.ts";
import { SharedError } from "./shared-error.ts";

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

import { completeOptions } from "../core/mod.ts";

/** An object that pointcuts take for an instance of `start`, or for the class `start`, with no options of its own. */
export function likenessOf(start: object | null): object {
  const likeness = typeof start === "function"
    ? Object.defineProperties(() => {}, {
      name: { value: start.name },
      prototype: { value: start.prototype, writable: true },
    })
    : {};
  Object.defineProperty(likeness, completeOptions, { value: (options: unknown) => options });
  return Object.setPrototypeOf(likeness, start);
}

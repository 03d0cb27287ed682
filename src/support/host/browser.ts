// Stands in for mod.ts in a bundle for a browser.

/** No arrow function, since it is also called with `new`. */
function refuse(): never {
  throw new TypeError(
    "Cannot follow a call across await: this bundle is for a browser, which has no " +
      "AsyncLocalStorage. Transactions and policies need a server",
  );
}

export { refuse as AsyncLocalStorage, refuse as AsyncResource };

export const setTimeout = (work: () => void, ms: number): unknown =>
  globalThis.setTimeout(work, ms);
export const setImmediate = (work: () => void): unknown => setTimeout(work, 0);
export const clearTimeout = (timer: number): void => globalThis.clearTimeout(timer);

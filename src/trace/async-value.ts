import { AsyncLocalStorage } from "node:async_hooks";

/** What every `AsyncValue` holds at one point of the work. */
export type Store = ReadonlyMap<object, unknown>;

let storage: AsyncLocalStorage<Store> | undefined;

/** One storage serves every value. Before Node 24, each storage slows every promise for ever. */
export function sharedStorage(): AsyncLocalStorage<Store> {
  return storage ??= new AsyncLocalStorage();
}

/** A value that follows the work in progress across each `await`. */
export class AsyncValue<Value> {
  get(): Value | undefined {
    return storage?.getStore()?.get(this) as Value | undefined;
  }

  /** The current store with this value changed, for `sharedStorage().run`. */
  storeWith(value: Value): Store {
    return new Map(storage?.getStore()).set(this, value);
  }

  /** Sets the value for the rest of the caller's work. */
  enter(value: Value): void {
    storage?.enterWith(this.storeWith(value));
  }
}

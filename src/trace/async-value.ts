import { AsyncLocalStorage } from "node:async_hooks";

// One storage serves every value. Before Node 24, each storage slows every promise for ever.
let storage: AsyncLocalStorage<ReadonlyMap<object, unknown> | undefined> | undefined;

/** A value that follows the work in progress across each `await`. */
export class AsyncValue<Value> {
  get(): Value | undefined {
    return storage?.getStore()?.get(this) as Value | undefined;
  }

  /**
   * Sets the value for the rest of the caller's work, or until the function that it returns puts
   * every value back. Unlike `AsyncLocalStorage.run`, it keeps no frame on the engine's stack.
   */
  enter(value: Value): () => void {
    const shared = storage ??= new AsyncLocalStorage();
    const outer = shared.getStore();
    shared.enterWith(new Map(outer).set(this, value));
    return () => shared.enterWith(outer);
  }
}

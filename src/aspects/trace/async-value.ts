import { AsyncLocalStorage } from "node:async_hooks";
import { sharedState } from "../../core/internal.ts";

type Storage = AsyncLocalStorage<ReadonlyMap<object, unknown> | undefined>;

// One storage serves every value. Before Node 24, each storage slows every promise for ever.
const values = /* @__PURE__ */ sharedState<{ storage?: Storage }>("trace.values", {});

/** A value that follows the work in progress across each `await`. */
export class AsyncValue<Value> {
  get(): Value | undefined {
    return values.storage?.getStore()?.get(this) as Value | undefined;
  }

  /**
   * Sets the value for the rest of the caller's work, or until the function that it returns puts
   * every value back. Unlike `AsyncLocalStorage.run`, it keeps no frame on the engine's stack.
   */
  enter(value: Value): () => void {
    const storage = values.storage ??= new AsyncLocalStorage();
    const outer = storage.getStore();
    storage.enterWith(new Map(outer).set(this, value));
    return () => storage.enterWith(outer);
  }
}

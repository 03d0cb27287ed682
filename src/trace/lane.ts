import { AsyncLocalStorage } from "node:async_hooks";

// One storage serves every lane. Before Node 24, each storage slows every promise for ever.
let storage: AsyncLocalStorage<ReadonlyMap<object, unknown>> | undefined;

/** A value that follows the work in progress across each `await`. */
export class Lane<Value> {
  get(): Value | undefined {
    return storage?.getStore()?.get(this) as Value | undefined;
  }

  run<Result>(value: Value, work: () => Result): Result {
    storage ??= new AsyncLocalStorage();
    return storage.run(new Map(storage.getStore()).set(this, value), work);
  }

  /** Sets the value for the rest of the caller's work. */
  enter(value: Value): void {
    storage?.enterWith(new Map(storage.getStore()).set(this, value));
  }
}

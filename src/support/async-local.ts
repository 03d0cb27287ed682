// Values that follow a call across `await`. They all share one `AsyncLocalStorage`, because before
// Node 24 each storage slows every promise. No `node:` import here: the log has to load in a browser.
import { sharedState } from "../core/internal.ts";

/** One value, with the methods of `AsyncLocalStorage`. Setting it leaves the others as they are. */
export interface AsyncLocal<Value> {
  getStore(): Value | undefined;
  run<Result>(value: Value | undefined, work: () => Result): Result;
  /** Workers lack it, so only `callweave/trace` may use it. */
  enterWith(value: Value | undefined): void;
}

/** `AsyncLocalStorage`, as far as it is used here. */
export type StorageClass = new () => AsyncLocal<readonly unknown[]>;

/** The storage holds an array, with the values in the order of their `names`. */
const state = /* @__PURE__ */ sharedState<
  { storage?: InstanceType<StorageClass>; names: string[] }
>("asyncLocals", { names: [] });

export const hasStorage = (): boolean => state.storage !== undefined;

/** Makes the storage, unless there is one. It costs nothing until a value is first set. */
export function ensureStorage(Storage: StorageClass): void {
  state.storage ??= new Storage();
}

/**
 * All copies of the package share the value called `name`. Mark the call as pure. Code that cannot
 * import `Storage` leaves it out, and then sets nothing until someone has called `ensureStorage`.
 */
export function asyncLocal<Value>(name: string, Storage?: StorageClass): AsyncLocal<Value> {
  if (!state.names.includes(name)) state.names.push(name);
  const index = state.names.indexOf(name);

  function valuesWith(value: Value | undefined): unknown[] {
    if (Storage) ensureStorage(Storage);
    const values = state.storage?.getStore()?.slice() ?? [];
    values[index] = value;
    return values;
  }

  return {
    getStore: () => state.storage?.getStore()?.[index] as Value | undefined,
    run(value, work) {
      const values = valuesWith(value);
      return state.storage ? state.storage.run(values, work) : work();
    },
    enterWith(value): void {
      const values = valuesWith(value);
      state.storage?.enterWith(values);
    },
  };
}

import { mirror } from "./mirror.ts";
import type { Call } from "./types/call.ts";
import { type Callable, define, isFunction, isString, isThenable, type Members } from "./values.ts";

/** The rest of a call, from some layer inward. */
export type Step = (call: Call) => unknown;

/** Is told how a call ended. `state` is passed along, so that a sync call needs no closure. */
export type Settle<State> = (state: State, ok: boolean, value: unknown) => unknown;

/** Runs `step`, and calls `settle` once it has really ended. `isAsync` promises a plain promise. */
export function observe<State>(
  step: Step,
  call: Call,
  settle: Settle<State>,
  state: State,
  isAsync?: boolean,
): unknown {
  let result;
  try {
    result = step(call);
  } catch (error) {
    settle(state, false, error);
    throw error;
  }
  if (isAsync) return followPromise(result as Promise<unknown>, settle, state);
  // A builder that returns itself has finished this call, though it may be a thenable.
  if (typeof result === "object" && result !== call.target && isUnfinished(result)) {
    return follow(result as Members, call, settle, state);
  }
  settle(state, true, result);
  return result;
}

function isUnfinished(result: unknown): boolean | undefined {
  try {
    const tag = (result as Members)[Symbol.toStringTag];
    return isThenable(result) || tag === "Generator" || tag === "AsyncGenerator";
  } catch {
    // A strict proxy throws at a key that it does not know. It is a plain result.
  }
}

/** The caller gets the derived promise, so that an ignored rejection is reported exactly once. */
const followPromise = <State>(
  promise: Promise<unknown>,
  settle: Settle<State>,
  state: State,
): Promise<unknown> =>
  promise.then((value) => {
    const pending = settle(state, true, value);
    return isThenable(pending) ? Promise.resolve(pending).then(() => value) : value;
  }, async (error) => {
    await settle(state, false, error);
    throw error;
  });

function follow<State>(result: Members, call: Call, settle: Settle<State>, state: State): unknown {
  // A generator can be asked again after its end, and a lazy query awaited twice.
  let ends = 0;
  const once: Settle<State> = (state, ok, value) => ends++ || settle(state, ok, value);
  if (isThenable(result)) return followThenable(result, once, state);
  // Patched rather than wrapped: it stays a real generator, and iterator helpers go through it.
  for (const key of ["next", "return", "throw"]) {
    const step = result[key] as Callable;
    define(
      result,
      key,
      (input: unknown) =>
        observe(
          () => step.call(result, input),
          call,
          (state, ok, value) =>
            ok
              ? (value as Members).done && once(state, ok, (value as Members).value)
              : once(state, ok, value),
          state,
        ),
    );
  }
  return result;
}

function followThenable<State>(
  thenable: Promise<unknown>,
  settle: Settle<State>,
  state: State,
): unknown {
  const start = (): Promise<unknown> =>
    followPromise(
      (thenable as Partial<Promise<unknown>>).catch ? thenable : Promise.resolve(thenable),
      settle,
      state,
    );
  // Only the engine's own `then` is known to start nothing.
  const followed = thenable.then === Promise.prototype.then && start();
  if (
    Reflect.getPrototypeOf(thenable) === Promise.prototype &&
    !Reflect.ownKeys(thenable).some((key) =>
      isString(key) || isFunction((thenable as unknown as Members)[key])
    )
  ) return followed;
  const members: object = mirror(thenable as never, (key, fn, isWritten) => {
    const awaits = key in Promise.prototype && !(key in {});
    return isWritten || key === "constructor" || followed && awaits ? fn : new Proxy(fn, {
      apply(_, __, args) {
        if (awaits) return (start() as unknown as Record<typeof key, Callable>)[key]!(...args);
        const result = Reflect.apply(fn, thenable, args);
        if (result === thenable) return followed || members;
        if (!isThenable(result)) return result;
        // The caller went on through something like `.exec()` or `.json()`, and meets the outcome there.
        if (!followed) return followThenable(result, settle, state);
        followed.catch(() => {});
        return result;
      },
    });
  });
  return followed ? Object.setPrototypeOf(followed, members) : members;
}

import { Mirror } from "./mirror.ts";
import { type Callable, define, isObject, isThenable, type Members, tagOf } from "./values.ts";

/** Is told how a call ends. `state` is passed along, so that a sync call needs no closure. */
export interface Observer<State> {
  /** The result is always a plain promise. */
  readonly isAsync?: boolean;
  /** The advised object, whose proxy is given out in place of its target. */
  readonly owner: { readonly target: unknown; readonly proxy: unknown };
  onValue(state: State, value: unknown): unknown;
  onError(state: State, error: unknown): unknown;
}

/** Runs `step(input, self)`, and tells the observer once it has really ended. */
export function observe<Input, State>(
  step: (input: Input, self: unknown) => unknown,
  input: Input,
  self: unknown,
  observer: Observer<State>,
  state: State,
): unknown {
  let result;
  try {
    result = step(input, self);
  } catch (error) {
    observer.onError(state, error);
    throw error;
  }
  if (observer.isAsync) return followPromise(result as Promise<unknown>, observer, state);
  // A builder that returns itself has finished this call, though it may be a thenable.
  if (isObject(result) && result !== self && result !== observer.owner.proxy) {
    const follow = followerOf(result);
    if (follow) return follow(result as never, once(observer), state);
  }
  observer.onValue(state, result);
  return result;
}

function followerOf(result: object): typeof followThenable | typeof followGenerator | undefined {
  try {
    if (isThenable(result)) return followThenable;
    const tag = tagOf(result);
    if (tag === "Generator" || tag === "AsyncGenerator") return followGenerator;
  } catch {
    // A strict proxy throws at a key that it does not know. It is a plain result.
  }
}

/** A generator can be asked again after its end, and a lazy query awaited twice. */
function once<State>(observer: Observer<State>): Observer<State> {
  let ends = 0;
  return {
    owner: observer.owner,
    onValue: (state, value) => ends++ || observer.onValue(state, value),
    onError: (state, error) => ends++ || observer.onError(state, error),
  };
}

/** The caller gets the derived promise, so that an ignored rejection is reported exactly once. */
function followPromise<State>(
  promise: Promise<unknown>,
  observer: Observer<State>,
  state: State,
): Promise<unknown> {
  return promise.then((value) => {
    if (value === observer.owner.target) value = observer.owner.proxy;
    const pending = observer.onValue(state, value);
    return isThenable(pending) ? Promise.resolve(pending).then(() => value) : value;
  }, async (error) => {
    await observer.onError(state, error);
    throw error;
  });
}

function followThenable<State>(
  thenable: Promise<unknown>,
  observer: Observer<State>,
  state: State,
): unknown {
  // Only the engine's own `then`, of this realm or another, is known to start nothing.
  const isEager = thenable.then === Promise.prototype.then ||
    (tagOf(thenable) === "Promise" && `${thenable.then}`.includes("[native code]"));
  if (!isEager) {
    const then: Callable = (...handlers) => {
      const resume = (outcome: Promise<unknown>): unknown =>
        followPromise(outcome, observer, state).then(...handlers as []);
      return thenable.then(
        (value) => resume(Promise.resolve(value)),
        (error) => resume(Promise.reject(error)),
      );
    };
    return standIn(thenable, then, (branch) => followThenable(branch, observer, state));
  }
  const followed = followPromise(thenable, observer, state);
  if (thenable.constructor === Promise && !Object.getOwnPropertyNames(thenable).length) {
    return followed;
  }
  return standIn(thenable, followed.then.bind(followed) as Callable, (branch) => {
    // The caller went on through something like `.json()`, and meets a rejection there.
    followed.catch(() => {});
    return branch;
  });
}

/** `thenable` with all its members, but awaited through `then`. */
function standIn(
  thenable: object,
  then: Callable,
  onBranch: (branch: Promise<unknown>) => unknown,
): unknown {
  const wrappers = new Map<unknown, unknown>();
  const { proxy }: Mirror = new Mirror(thenable, (key, fn) => {
    if (key === "constructor") return fn;
    const apply = (_: unknown, __: unknown, args: unknown[]): unknown => {
      if (key === "then") return then(...args);
      if (key === "catch" || key === "finally") {
        return (then() as Record<string, Callable>)[key]!(...args);
      }
      const result = Reflect.apply(fn, thenable, args);
      return result === thenable ? proxy : isThenable(result) ? onBranch(result) : result;
    };
    if (!wrappers.has(fn)) wrappers.set(fn, new Proxy(fn, { apply }));
    return wrappers.get(fn);
  });
  return proxy;
}

/** Patched rather than wrapped: it stays a real generator, and iterator helpers go through it. */
function followGenerator<State>(
  generator: Members,
  observer: Observer<State>,
  state: State,
): unknown {
  const stepObserver: Observer<State> = {
    ...observer,
    onValue(state, step) {
      const { done, value } = step as IteratorResult<unknown>;
      return done && observer.onValue(state, value);
    },
  };
  for (const key of ["next", "return", "throw"]) {
    const step = (generator[key] as Callable).bind(generator);
    define(generator, key, (input: unknown) => observe(step, input, 0, stepObserver, state));
  }
  return generator;
}

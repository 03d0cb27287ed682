/** Any function, whatever it takes and returns. */
export type AnyFunction = (...args: never[]) => unknown;

/** One call of an advised method, as advice sees it. */
export interface Call<
  Target = object,
  Method = string | symbol,
  Args extends readonly unknown[] = unknown[],
> {
  /**
   * The object behind the proxy, or with `inPlace` the instance that was called. For an advised
   * function it is its `this`, or the function if it has none.
   */
  readonly target: Target;
  /** The advised object's name. */
  readonly name: string;
  /** The method's name or symbol. */
  readonly method: Method;
  /** The arguments. `before` advice may change them, and the method gets what it leaves here. */
  args: Args;
  /** The method as it was written, without advice. */
  readonly fn: AnyFunction;
  /** This call's start event, or `undefined` when nobody listens to the call. */
  readonly event: CallStart | undefined;
}

/**
 * How a call ended. A call that returns a promise, a generator, a lazy query or an rxjs Observable
 * ends once, when that does. callweave never starts lazy work, so a call whose result nobody runs
 * never ends.
 *
 * - A generator ends when it is exhausted, left or fails. The value is what it returned.
 * - A thenable with a `then` of its own, or a query builder of Drizzle, Kysely or TypeORM, ends when
 *   the caller has run it, or when one of its methods throws. Where a query of those three is
 *   prepared, compiled or made part of another, its call ends there, with no value. A builder that
 *   cannot be awaited is followed only for listeners and traces, whose result is then the query's,
 *   whatever its type says. After-advice gets such a builder at once, and may add to it.
 * - An Observable, also one behind a promise, ends when a subscription completes or fails, or the
 *   last subscriber leaves. The value is the last that it emitted. The caller gets a new Observable.
 *   What after-advice throws becomes its error, or is thrown by `unsubscribe`.
 * - A shared Observable is a plain value, and ends the call at once. That is a Subject or any other
 *   with members of its own, one piped from those, one in a field of the object, and one that has
 *   been returned before.
 *
 * A promise from after-advice is awaited wherever the caller can wait: on a promise, an async
 * generator, an awaited query, and before an Observable completes or fails.
 */
export type Outcome<Value = unknown> =
  | { readonly ok: true; readonly value: Value }
  | { readonly ok: false; readonly error: unknown };

/** The payload of `call:start`. */
export interface CallStart<
  Target = object,
  Method = string | symbol,
  Args extends readonly unknown[] = unknown[],
> {
  /** The same in every event of one call, and unique within the process. */
  readonly id: number;
  /** When the call started, in milliseconds since the epoch. */
  readonly time: number;
  /** The object behind the proxy, or with `inPlace` the instance that was called. */
  readonly target: Target;
  /** The advised object's name. */
  readonly name: string;
  /** The method's name or symbol. */
  readonly method: Method;
  /** What the caller passed. Every event of one call has this same array. */
  readonly args: Readonly<Args>;
  /** The method as it was written, without advice. */
  readonly fn: AnyFunction;
}

/** The payload of `call:return`. */
export interface CallReturn<
  Target = object,
  Method = string | symbol,
  Args extends readonly unknown[] = unknown[],
  Result = unknown,
> extends CallStart<Target, Method, Args> {
  /** What the caller got: a promise's value, a generator's return value, an Observable's last value. */
  readonly result: Result;
  /** How long the call took, advice included. */
  readonly durationMs: number;
}

/** The payload of `call:throw`. */
export interface CallThrow<
  Target = object,
  Method = string | symbol,
  Args extends readonly unknown[] = unknown[],
> extends CallStart<Target, Method, Args> {
  /** What the method or its advice threw. */
  readonly error: unknown;
  /** How long the call took, advice included. */
  readonly durationMs: number;
}

/**
 * The listeners that `onCall` takes. A promise that one returns is awaited by `bus.drain()`.
 *
 * They run in the caller's async context, by `order`. On a tie, `onCall` on the bus comes first,
 * then `onCall` on the object, then `bus.on`. A method that no listener matches builds no event. A
 * listener added during a call is not sure to hear of its end, and one removed does not. Up to its
 * first `await`, a listener does not hear of the advised calls that it makes itself, nor of those
 * that they lead other listeners or `onError` to make.
 */
export interface CallListeners<Start = CallStart, Return = CallReturn, Throw = CallThrow> {
  /** Told before any advice runs. */
  start?: (event: Start) => unknown;
  /** Told once the call has succeeded. */
  return?: (event: Return) => unknown;
  /** Told once the call has failed. */
  throw?: (event: Throw) => unknown;
  /**
   * Asked first, and also for calls that the pointcut leaves out. It may return a function such as
   * `(work) => storage.run(value, work)`, in which the listeners, the advice and the method then
   * run. That function must call `work` once and return its result. A listener of `bus.on` may have
   * this property too.
   */
  asyncScope?: (call: Call, isSelected: boolean) => ((work: () => unknown) => unknown) | undefined;
}

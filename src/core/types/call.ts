/** Any function, whatever it takes and returns. */
export type AnyFunction = (...args: never[]) => unknown;

/** One call, as advice sees it. */
export interface Call<
  Target = object,
  Method = string | symbol,
  Args extends readonly unknown[] = unknown[],
> {
  /**
   * The unproxied object that was called.
   *
   * @remarks For an advised function it is `this`, or the function itself if there is no `this`.
   */
  readonly target: Target;
  /** The advised object's name. */
  readonly name: string;
  /** The method's name or symbol. */
  readonly method: Method;
  /** The arguments, which `before` advice may change. */
  args: Args;
  /** The method without advice. */
  readonly fn: AnyFunction;
  /** The call's start event, or `undefined` if nobody listens. */
  readonly event: CallStart | undefined;
}

/**
 * How a call ended: `{ ok: true, value }` or `{ ok: false, error }`. A call that returns a promise,
 * generator, lazy query or Observable ends when that does, and never if nobody runs it.
 *
 * @remarks
 * - A generator ends when it is exhausted, closed or throws. The value is its return value.
 * - A lazy thenable, or a query builder of Drizzle, Kysely or TypeORM, ends when the caller has run
 *   it, or when one of its methods throws. If such a builder is prepared, compiled or used in
 *   another query, the call ends there with no value.
 * - For a builder that cannot be awaited, listeners and traces get the query's result, whatever the
 *   types say. After-advice gets the builder at once, and may add to it.
 * - An Observable, also one inside a promise, ends when a subscription completes or fails, or the
 *   last subscriber leaves. The value is the last one emitted. The caller gets a new Observable. An
 *   error from after-advice becomes its error, or is thrown by `unsubscribe`.
 * - A shared Observable is a plain value, so the call ends at once. An Observable is shared if it
 *   has its own members (as a Subject does), is piped from such a one, is in a field of the object,
 *   or has been returned before.
 *
 * A promise from after-advice is awaited wherever the caller can wait: on a promise, an async
 * generator or an awaited query, and before an Observable completes or fails.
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
 * The listeners that `onCall` takes. `bus.drain()` awaits the promises that they return.
 *
 * @remarks They run in the caller's async context, by `order`. On a tie, `onCall` on the bus comes
 * first, then `onCall` on the object, then `bus.on`. A listener that is added during a call may
 * miss its end. Until its first `await`, a listener is not told of the advised calls that it
 * causes, so it cannot loop.
 */
export interface CallListeners<Start = CallStart, Return = CallReturn, Throw = CallThrow> {
  /** Called before any advice. */
  start?: (event: Start) => unknown;
  /** Called on success. */
  return?: (event: Return) => unknown;
  /** Called on failure. */
  throw?: (event: Throw) => unknown;
  /**
   * May return a function such as `(work) => storage.run(value, work)`, inside which the whole call
   * runs.
   *
   * @remarks That function must call `work` once and return its result. `asyncScope` is also asked
   * about calls that the pointcut does not select. A listener of `bus.on` may have this property
   * too.
   */
  asyncScope?: (call: Call, isSelected: boolean) => ((work: () => unknown) => unknown) | undefined;
}

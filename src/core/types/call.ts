/** Any function, whatever it takes and returns. */
export type AnyFunction = (...args: never[]) => unknown;

/** One call of an advised method, as advice sees it. */
export interface Call<
  Target = object,
  Method = string | symbol,
  Args extends readonly unknown[] = unknown[],
> {
  /** The object behind the proxy, or with `inPlace` the instance that was called. */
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

/** How a call ended. */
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
  /** What the caller got: a promise's value, or what a generator returned. */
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

/** The listeners that `onCall` takes. A promise that one returns is awaited by `bus.drain()`. */
export interface CallListeners<Start = CallStart, Return = CallReturn, Throw = CallThrow> {
  /** Told before any advice runs. */
  start?: (event: Start) => unknown;
  /** Told once the call has succeeded. */
  return?: (event: Return) => unknown;
  /** Told once the call has failed. */
  throw?: (event: Throw) => unknown;
}

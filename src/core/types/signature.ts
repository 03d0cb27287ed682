// The argument and result types of the methods that a pointcut selects.
import type { Call, CallListeners, CallReturn, CallStart, CallThrow, Outcome } from "./call.ts";
import type { IsOpaque, Matching, Reached, Selected } from "./selection.ts";

// Most functions have one signature, which takes the compiler much less time to find.
type Overloads<Fn> = Fn extends (...args: infer Args) => infer Result
  ? ((...args: Args) => Result) extends Fn ? Fn : LastOverloads<Fn>
  : Unknown;

type Unknown = (...args: unknown[]) => unknown;

// The compiler has no way to list overloads but to spell them out. These are the last six.
type LastOverloads<Fn> = Fn extends {
  (...args: infer A1): infer R1;
  (...args: infer A2): infer R2;
  (...args: infer A3): infer R3;
  (...args: infer A4): infer R4;
  (...args: infer A5): infer R5;
  (...args: infer A6): infer R6;
} ?
    | ((...args: A1) => R1)
    | ((...args: A2) => R2)
    | ((...args: A3) => R3)
    | ((...args: A4) => R4)
    | ((...args: A5) => R5)
    | ((...args: A6) => R6)
  : Unknown;

type TargetOf<T, Key> = Key extends Reached ? Key["target"] : T;
type NameOf<Key> = Key extends Reached ? Key["method"] : Key;

type Signature<T, Key> = Key extends Reached ? Overloads<Key["fn"]>
  : Key extends keyof T ? Overloads<NonNullable<T[Key]>>
  : Unknown;

type ArgsOf<Fn> = Fn extends (...args: infer Args) => unknown ? Args : never;
type ReturnedBy<Fn> = Fn extends (...args: never) => infer Result ? Result : never;

type Args<T, Key> = ArgsOf<Signature<T, Key>>;
type Returned<T, Key> = ReturnedBy<Signature<T, Key>>;

type Settled<Value> = Value extends Generator<unknown, infer End, never> ? End
  : Value extends AsyncGenerator<unknown, infer End, never> ? End
  : LastValue<Awaited<Value>>;

// A Subject is its own result. So is a shared Observable, which types cannot tell from a fresh one.
type LastValue<Value> = Value extends { next: unknown } ? Value
  : Value extends
    { lift: unknown; forEach(next: (value: infer Last) => void, ...rest: never[]): unknown }
    ? Last | undefined | Value
  : Value;

/**
 * What after-advice and `call:return` see: the awaited result, a generator's return value, or an
 * Observable's last value.
 */
export type ResultOf<T, P> = Settled<Returned<T, Selected<T, P>>>;

/** The call that advice on `P` sees. Checking `call.method` narrows `call.args`. */
export type CallOf<T, P, Key = Selected<T, P>> = Key extends unknown
  ? Call<TargetOf<T, Key>, NameOf<Key>, Args<T, Key>>
  : never;

type StartOf<T, Key> = Key extends unknown ? CallStart<TargetOf<T, Key>, NameOf<Key>, Args<T, Key>>
  : never;
type ThrowOf<T, Key> = Key extends unknown ? CallThrow<TargetOf<T, Key>, NameOf<Key>, Args<T, Key>>
  : never;
type ReturnOf<T, Key> = Key extends unknown
  ? CallReturn<TargetOf<T, Key>, NameOf<Key>, Args<T, Key>, Settled<Returned<T, Key>>>
  : never;

/** The listeners of the calls that `P` selects. */
export type ListenersOf<T, P, Key = Selected<T, P>> = CallListeners<
  StartOf<T, Key>,
  ReturnOf<T, Key>,
  ThrowOf<T, Key>
>;

// A plain promise has to do in the result's place, which rules out query builders.
type Fits<T, Key, Substitute> = Key extends unknown
  ? [Substitute] extends [Returned<T, Key>] ? true : false
  : never;

/** Every selected method accepts `Substitute`; where types cannot tell which are selected, one does. */
type AllFit<T, P, Substitute, Each = Fits<T, Selected<T, P>, Substitute>> = true extends IsOpaque<P>
  ? true extends Each ? true : false
  : false extends Each ? false
  : true;

type NoPromise =
  | void
  | null
  | string
  | number
  | boolean
  | bigint
  | symbol
  | (object & {
    then?: "A promise from before advice would make a sync method async";
  });

/** `before` advice on `P`. It may be async only where the methods are. */
export type BeforeAdvice<T, P> = (call: CallOf<T, P>) => AllFit<
  T,
  P,
  Promise<never>
> extends true ? unknown
  : NoPromise;

/** `around` advice on `P`. On async methods it may return the value itself. */
export type AroundAdvice<T, P, Result = Returned<T, Selected<T, P>>> = (
  call: CallOf<T, P>,
  proceed: (args?: Readonly<Args<T, Selected<T, P>>>) => Result,
) => AllFit<T, P, Promise<never>> extends true ? Result | Awaited<Result> | Promise<Awaited<Result>>
  // Beside `undefined`, `void` no longer lets any result through.
  : [Result] extends [void] ? Result | undefined
  : Result;

/** An aspect written for one type, so that its advice is typed by its pointcut. */
export interface AspectOf<T, P> {
  /** A label for tools that list a method's advice. */
  name?: string;
  /** The default is `"*"`. */
  pointcut?: Matching<T, P>;
  /** Lower is further out. The default is 0. */
  order?: number;
  /** `true` refuses an object whose self-calls would go round the advice. */
  required?: boolean;
  /** Runs in the method's place, and calls `proceed` any number of times. */
  around?: NoInfer<AroundAdvice<T, P>>;
  /** Runs first. A throw is a veto, and a promise is awaited. */
  before?: NoInfer<BeforeAdvice<T, P>>;
  /** Runs on success, with the awaited result. */
  afterReturning?: NoInfer<(call: CallOf<T, P>, result: ResultOf<T, P>) => unknown>;
  /** Runs on failure. The error still propagates. */
  afterThrowing?: NoInfer<(call: CallOf<T, P>, error: unknown) => unknown>;
  /** Runs on either outcome. */
  after?: NoInfer<(call: CallOf<T, P>, outcome: Outcome<ResultOf<T, P>>) => unknown>;
}

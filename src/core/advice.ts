// The public ways to add advice and call listeners. Each ends in `attach`.
import { adviceFrom, attach, listenersFrom } from "./registration.ts";
import type { AdviceOptions, Aspect, Pointcut } from "./types/aspect.ts";
import type { AnyBus } from "./types/bus.ts";
import type { Call, CallListeners, Outcome } from "./types/call.ts";
import type { Matching } from "./types/selection.ts";
import type {
  AroundAdvice,
  AspectOf,
  BeforeAdvice,
  CallOf,
  ListenersOf,
  ResultOf,
} from "./types/signature.ts";
import type { RegistrationOptions, Undo } from "./undo.ts";
import { ensure, type Members } from "./values.ts";

/**
 * Adds several pieces of advice as one layer: around in, before, the method, afterReturning or
 * afterThrowing, after, around out. Like each single kind, it takes an advised object, or a bus for
 * every object on it, now and later.
 *
 * @example
 * ```ts
 * import { advise, aspect } from "callweave";
 *
 * const door = aspect({ open: () => "open" });
 * advise(door, {
 *   pointcut: "open",
 *   before: () => console.log("knock"),
 *   afterReturning: (_call, state) => console.log(state.toUpperCase()),
 * });
 * door.open(); // knock, OPEN
 * ```
 */
export function advise(bus: AnyBus, aspect: Aspect, options?: AdviceOptions): Undo;
/** On an advised object, the pointcut types the advice. */
export function advise<T extends object, const P extends Pointcut = "*">(
  advised: T,
  aspect: AspectOf<T, P>,
  options?: AdviceOptions,
): Undo;
/** Adds a reusable {@link Aspect}, whose pointcut is checked only at run time. */
export function advise<A extends Aspect>(
  advised: object,
  aspect:
    & A
    & (A extends { pointcut: unknown } ? Pointcut extends A["pointcut"] ? unknown : never
      : unknown),
  options?: AdviceOptions,
): Undo;
/** The second form again, since the compiler explains a mistake by the last one. */
export function advise<T extends object, const P extends Pointcut = "*">(
  advised: T,
  aspect: AspectOf<T, P>,
  options?: AdviceOptions,
): Undo;
export function advise(scope: object, aspect: Aspect, options?: AdviceOptions): Undo {
  return attach(scope, options, "required", (object) => adviceFrom(aspect, options, object));
}

/**
 * Runs `advice` before each selected method. It may change `call.args` or throw to veto the call.
 * A promise from it is awaited first, so the types allow one only on async methods.
 *
 * @example
 * ```ts
 * import { aspect, before } from "callweave";
 *
 * const cart = aspect({ add: (quantity: number) => quantity });
 * before(cart, "add", ({ args: [quantity] }) => {
 *   if (quantity < 1) throw new RangeError("Add at least one");
 * });
 * ```
 */
export function before(
  bus: AnyBus,
  pointcut: Pointcut,
  advice: (call: Call) => unknown,
  options?: AdviceOptions,
): Undo;
/** On an advised object, the pointcut types the advice. */
export function before<T extends object, const P extends Pointcut>(
  advised: T,
  pointcut: Matching<T, P>,
  advice: NoInfer<BeforeAdvice<T, P>>,
  options?: AdviceOptions,
): Undo;
export function before(
  scope: object,
  pointcut: unknown,
  advice: unknown,
  options?: AdviceOptions,
): Undo {
  return adviseWith(scope, { pointcut, before: advice }, options);
}

/**
 * Runs `advice` once a selected method has succeeded, with its awaited result.
 *
 * @example
 * ```ts
 * import { afterReturning, aspect } from "callweave";
 *
 * const users = aspect({ find: async (id: number) => ({ id }) });
 * afterReturning(users, "find", (_call, user) => console.log("found", user.id));
 * await users.find(7); // found 7
 * ```
 */
export function afterReturning(
  bus: AnyBus,
  pointcut: Pointcut,
  advice: (call: Call, result: unknown) => unknown,
  options?: AdviceOptions,
): Undo;
/** On an advised object, the pointcut types the advice. */
export function afterReturning<T extends object, const P extends Pointcut>(
  advised: T,
  pointcut: Matching<T, P>,
  advice: NoInfer<(call: CallOf<T, P>, result: ResultOf<T, P>) => unknown>,
  options?: AdviceOptions,
): Undo;
export function afterReturning(
  scope: object,
  pointcut: unknown,
  advice: unknown,
  options?: AdviceOptions,
): Undo {
  return adviseWith(scope, { pointcut, afterReturning: advice }, options);
}

/**
 * Runs `advice` once a selected method has failed. The error still propagates, unless the advice
 * throws another.
 *
 * @example
 * ```ts
 * import { afterThrowing, aspect } from "callweave";
 *
 * const parser = aspect({ parse: (text: string) => JSON.parse(text) });
 * afterThrowing(parser, "parse", (_call, cause) => {
 *   throw new SyntaxError("The settings are not JSON", { cause });
 * });
 * ```
 */
export function afterThrowing(
  bus: AnyBus,
  pointcut: Pointcut,
  advice: (call: Call, error: unknown) => unknown,
  options?: AdviceOptions,
): Undo;
/** On an advised object, the pointcut types the advice. */
export function afterThrowing<T extends object, const P extends Pointcut>(
  advised: T,
  pointcut: Matching<T, P>,
  advice: NoInfer<(call: CallOf<T, P>, error: unknown) => unknown>,
  options?: AdviceOptions,
): Undo;
export function afterThrowing(
  scope: object,
  pointcut: unknown,
  advice: unknown,
  options?: AdviceOptions,
): Undo {
  return adviseWith(scope, { pointcut, afterThrowing: advice }, options);
}

/**
 * Runs `advice` once a selected method has ended, either way.
 *
 * @example
 * ```ts
 * import { after, aspect } from "callweave";
 *
 * const jobs = aspect({ run: () => 42 });
 * after(jobs, "run", (_call, outcome) => console.log(outcome));
 * jobs.run(); // { ok: true, value: 42 }
 * ```
 */
export function after(
  bus: AnyBus,
  pointcut: Pointcut,
  advice: (call: Call, outcome: Outcome) => unknown,
  options?: AdviceOptions,
): Undo;
/** On an advised object, the pointcut types the advice. */
export function after<T extends object, const P extends Pointcut>(
  advised: T,
  pointcut: Matching<T, P>,
  advice: NoInfer<(call: CallOf<T, P>, outcome: Outcome<ResultOf<T, P>>) => unknown>,
  options?: AdviceOptions,
): Undo;
export function after(
  scope: object,
  pointcut: unknown,
  advice: unknown,
  options?: AdviceOptions,
): Undo {
  return adviseWith(scope, { pointcut, after: advice }, options);
}

/**
 * Runs `advice` in place of each selected method. It goes on with `proceed()` or
 * `proceed(newArgs)`, any number of times, and what it returns is the result.
 *
 * @example
 * ```ts
 * import { around, aspect } from "callweave";
 *
 * const greeter = aspect({ greet: (name: string) => `Hello, ${name}` });
 * around(greeter, "greet", ({ args: [name] }, proceed) => proceed([name.trim()]) + "!");
 * console.log(greeter.greet(" world ")); // Hello, world!
 * ```
 */
export function around(
  bus: AnyBus,
  pointcut: Pointcut,
  advice: NonNullable<Aspect["around"]>,
  options?: AdviceOptions,
): Undo;
/** On an advised object, the pointcut types the advice. */
export function around<T extends object, const P extends Pointcut>(
  advised: T,
  pointcut: Matching<T, P>,
  advice: NoInfer<AroundAdvice<T, P>>,
  options?: AdviceOptions,
): Undo;
export function around(
  scope: object,
  pointcut: unknown,
  advice: unknown,
  options?: AdviceOptions,
): Undo {
  return adviseWith(scope, { pointcut, around: advice }, options);
}

function adviseWith(scope: object, aspect: Members, options: AdviceOptions | undefined): Undo {
  // Here a missing pointcut is a mistake, and must not stand for "*".
  ensure(aspect.pointcut !== undefined, "a method name or pointcut()", undefined);
  return advise(scope as AnyBus, aspect, options);
}

/** The options of {@link onCall}. */
export interface OnCallOptions<SelectedCall = Call> extends RegistrationOptions {
  /** Asked as a call starts, before any event is built: are the listeners told of this one? */
  filter?: (call: SelectedCall) => boolean;
}

/**
 * Tells listeners about the selected calls of one advised object, or of every object on a bus.
 * They cannot change a call, and what they throw goes to the bus's `onError`.
 *
 * @example
 * ```ts
 * import { aspect, onCall } from "callweave";
 *
 * const users = aspect({ register: async (email: string) => ({ id: 1, email }) });
 * onCall(users, "register", { return: ({ result }) => console.log(`Welcome, ${result.email}`) });
 * await users.register("user@example.com");
 * ```
 */
export function onCall(
  bus: AnyBus,
  pointcut: Pointcut,
  listeners: CallListeners,
  options?: OnCallOptions,
): Undo;
/** On an advised object, the pointcut types the events. */
export function onCall<T extends object, const P extends Pointcut>(
  advised: T,
  pointcut: Matching<T, P>,
  listeners: NoInfer<ListenersOf<T, P>>,
  options?: NoInfer<OnCallOptions<CallOf<T, P>>>,
): Undo;
export function onCall(
  source: object,
  pointcut: unknown,
  listeners: unknown,
  options?: OnCallOptions<never>,
): Undo {
  return attach(
    source,
    options,
    "filter",
    (object) => listenersFrom(listeners, pointcut, options, object),
  );
}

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
 * Adds an {@link Aspect} to an advised object, or to every current and future object on a bus, and
 * returns an {@link Undo}. `before`, `around` and the other kinds of advice work the same way.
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
 * Runs `advice` before a selected method. It may change `call.args`, or throw to stop the call. It
 * may be async only on an async method.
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
 * Runs `advice` with the awaited result of a selected method.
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
 * Runs `advice` when a selected method throws. The error still propagates, unless the advice throws
 * another.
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
 * Runs `advice` after a selected method has returned or thrown.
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
 * Runs `advice` in place of a selected method and returns its result. The advice runs the method
 * with `proceed()` or `proceed(newArgs)`, any number of times.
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
  /** Decides, as a call starts, whether the listeners hear of it. */
  filter?: (call: SelectedCall) => boolean;
}

/**
 * Listens to the selected calls of one advised object, or of every object on a bus. Listeners
 * cannot change a call, and their errors go to the bus's `onError`.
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

import { attach } from "./attach.ts";
import { requestFor } from "./registration.ts";
import type { AdviceOptions, Aspect, Pointcut } from "./types/aspect.ts";
import type { AnyBus } from "./types/bus.ts";
import type { Call, Outcome } from "./types/call.ts";
import type { Matching } from "./types/selection.ts";
import type { AroundAdvice, AspectOf, BeforeAdvice, CallOf, ResultOf } from "./types/signature.ts";
import type { Undo } from "./undo.ts";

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
export function advise(scope: object, aspect: Aspect, options?: AdviceOptions): Undo {
  return attach(scope, requestFor(aspect, options), options?.signal);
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
  return attachOne(scope, pointcut, { before: advice }, options);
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
  return attachOne(scope, pointcut, { afterReturning: advice }, options);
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
  return attachOne(scope, pointcut, { afterThrowing: advice }, options);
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
  return attachOne(scope, pointcut, { after: advice }, options);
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
  return attachOne(scope, pointcut, { around: advice }, options);
}

function attachOne(
  scope: object,
  pointcut: unknown,
  advice: object,
  options: AdviceOptions | undefined,
): Undo {
  return attach(scope, { ...requestFor(advice, options), pointcut }, options?.signal);
}

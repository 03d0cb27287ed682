import type { RegistrationOptions } from "../undo.ts";
import type { AnyBus } from "./bus.ts";
import type { AnyFunction, Call, Outcome } from "./call.ts";

/** What a pointcut predicate is told about a method. */
export interface MethodInfo {
  /** The object that was given to `aspect`. */
  readonly target: object;
  /** The advised object's name. */
  readonly name: string;
  /** The method's name or symbol. */
  readonly method: string | symbol;
  /** The method as it was written, without advice. */
  readonly fn: AnyFunction;
  /** The advised object's tags. */
  readonly tags: readonly string[];
  /** This method's own tags. */
  readonly methodTags: readonly string[];
}

/**
 * Selects methods: a name or symbol, a glob (`"get*"`), either with an owner (`"*Service.find*"`),
 * a RegExp on the name, a predicate, `{ not }`, or an array of these.
 *
 * A predicate is asked once per method. Where the answer depends on the call, it returns a
 * function, which is asked on each call.
 */
export type Pointcut =
  | string
  | symbol
  | RegExp
  | ((method: MethodInfo) => boolean | ((call: Call) => boolean))
  | { readonly not: Pointcut }
  | readonly Pointcut[];

/** Advice that fits any object: one layer around each method that its pointcut selects. */
export interface Aspect {
  /** A label for tools that list a method's advice. */
  readonly name?: string;
  /** The default is `"*"`. */
  readonly pointcut?: Pointcut;
  /** Lower is further out. The default is 0. */
  readonly order?: number;
  /** Throws where the pointcut selects nothing, also in `use` and on a bus. Set it on a guard. */
  readonly required?: boolean;
  /** Runs in the method's place, and calls `proceed` any number of times. */
  around?(call: Call, proceed: (args?: readonly unknown[]) => unknown): unknown;
  /** Runs first. A throw is a veto, and a promise is awaited. */
  before?(call: Call): unknown;
  /** Runs on success, with the awaited result. */
  afterReturning?(call: Call, result: unknown): unknown;
  /** Runs on failure. The error still propagates. */
  afterThrowing?(call: Call, error: unknown): unknown;
  /** Runs on either outcome. */
  after?(call: Call, outcome: Outcome): unknown;
}

/** The last argument of `advise`, `before` and the other kinds of advice. */
export interface AdviceOptions extends RegistrationOptions {
  /** Throws where the pointcut selects nothing on a bus, as it always does on one object. */
  required?: boolean;
}

/** The options of `aspect`. */
export interface AspectOptions {
  /** The default is the class name. It may be dotted: `"shop.orders.OrderService"`. */
  name?: string;
  /** Labels on the object, which pointcuts can select. */
  tags?: readonly string[];
  /** Labels on single methods, by method name. */
  methodTags?: { readonly [method: string | symbol]: readonly string[] | undefined };
  /** Where call events go. The default is a private bus, which reports to `console.error`. */
  bus?: AnyBus;
  /** Reusable aspects. Those whose pointcut matches nothing here are skipped, unless `required`. */
  use?: readonly Aspect[];
  /** Patches the target, an instance or a prototype, and returns it. Self-calls are advised too. */
  inPlace?: boolean;
  /** Also advises the objects with methods that are read from this one, each under a dotted name. */
  deep?: boolean;
}

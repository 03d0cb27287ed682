import type { RegistrationOptions } from "../undo.ts";
import type { AnyBus } from "./bus.ts";
import type { AnyFunction, Call, CallListeners, Outcome } from "./call.ts";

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
 * function, which is asked on each call. An owner is a glob on the object's name, on its last
 * dotted segments, or on the name of its class or a base class. In an array, `{ not }` takes away from the rest. Arrays nest up to 16 deep.
 *
 * Globs, RegExps and predicates skip what `Object.prototype` provides, `then`, `toJSON` and symbols.
 * Name one to select it. A class that an object holds is no method. To advise `new`, name
 * `"constructor"`: `around` must then return an object, and async advice is refused. On a
 * constructor written with `function`, `new` also runs the advice on that function's call.
 *
 * With TypeScript 5.4 or later, names and globs type the arguments and the result. Types see less
 * than the running program does:
 *
 * - A RegExp, a predicate or a plain `string` gives a union over all methods, and overloads a union
 *   over the last six. Type parameters become their constraints.
 * - An optional method counts as present. If it is absent, the registration throws.
 * - Private and protected methods are unknown to types, but matched at run time.
 * - Names under `not` or in `methodTags` are not checked. Nor are any where the object is `this` or
 *   of a type parameter, so cast it: `this as UserService`.
 * - On a plain function any name compiles, and so does a path without `deep`.
 * - With `deep`, a wildcard or bare name is typed by the object's own methods, or if none fits by
 *   those up to three steps down. A path is exact.
 * - On a bus, and in a value typed `Aspect`, arguments and results are `unknown`.
 */
export type Pointcut =
  | string
  | symbol
  | RegExp
  | ((method: MethodInfo) => boolean | ((call: Call) => boolean))
  | { readonly not: Pointcut }
  | readonly Pointcut[];

/**
 * Advice that fits any object: one layer around each method that its pointcut selects.
 *
 * Within a layer the order is Spring's: `around` in, `before`, the method, `afterReturning` or
 * `afterThrowing`, `after`, `around` out. A veto skips the after-advice of its own layer, but not
 * that of outer ones. A call in flight finishes with the advice that it started with. A method that
 * is declared `async` rejects and never throws, even where its advice throws.
 */
export interface Aspect {
  /** A label for tools that list a method's advice. */
  readonly name?: string;
  /** The default is `"*"`. */
  readonly pointcut?: Pointcut;
  /** Lower is further out. The default is 0. On a tie a bus's is, and then the first registered. */
  readonly order?: number;
  /**
   * By default, `before` and `around` advice in `use` or on a bus must have selected a method by the
   * first call, or that call throws. `false` allows it to select nothing. With `true` the set-up
   * throws instead, and also refuses an object whose self-calls would go round the advice.
   */
  readonly required?: boolean;
  /**
   * Runs in the method's place, and calls `proceed` any number of times.
   *
   * Each `proceed` hands a copy of the call inward, so a retry starts from unchanged arguments. A
   * plain value becomes a promise only if the method is declared `async`. For another method that
   * returns a promise, make the advice `async`.
   */
  around?(call: Call, proceed: (args?: readonly unknown[]) => unknown): unknown;
  /** Runs first. A throw is a veto. A promise is awaited, and the caller then gets a plain promise. */
  before?(call: Call): unknown;
  /** Runs on success, with the awaited result. See {@link Outcome} for when a call ends. */
  afterReturning?(call: Call, result: unknown): unknown;
  /** Runs on failure. The error still propagates. */
  afterThrowing?(call: Call, error: unknown): unknown;
  /** Runs on either outcome. */
  after?(call: Call, outcome: Outcome): unknown;
  /** Runs each call inside an async scope, as that of {@link CallListeners} does. */
  readonly asyncScope?: CallListeners["asyncScope"];
}

/** The last argument of `advise`, `before` and the other kinds of advice. */
export interface AdviceOptions extends RegistrationOptions {
  /** As on an {@link Aspect}. On one object, a pointcut that selects nothing always throws. */
  required?: boolean;
}

/** The options of `aspect`. */
export interface AspectOptions {
  /**
   * The default is the class name. It may be dotted: `"shop.orders.OrderService"`.
   *
   * On a function, `call.method` is the function's own name, or for an anonymous one the last part
   * of this. A pointcut may use either, so this keeps it selected after a minifier has renamed it.
   */
  name?: string;
  /** Labels on the object, which pointcuts can select. */
  tags?: readonly string[];
  /** Labels on single methods, by method name. */
  methodTags?: { readonly [method: string | symbol]: readonly string[] | undefined };
  /** Where call events go. The default is a private bus, which reports to `console.error`. */
  bus?: AnyBus;
  /** Reusable aspects. Objects may share a list, and each name in it must be a method of one of them. */
  use?: readonly Aspect[];
  /**
   * `true` patches the target, an instance or a prototype, and returns it, so that self-calls are
   * advised too. `false` says that self-calls may go round a guard, which is otherwise refused.
   */
  inPlace?: boolean;
  /**
   * Also advises the objects with methods that are read from this one, each under a dotted name.
   *
   * That happens as they are read, through getters and cycles, and a path gives the same proxy each
   * time. A nested object has the advice, listeners, bus and tags of those above it. What is
   * registered on it stays with its path. To check a pointcut that matches no plain method, getters
   * are run, and up to 2,000 nested objects searched.
   *
   * Plain data stays as it is, and can be cloned: an object that leads to no function or getter, and
   * any array, error or instance of a global class. So does what lies under a symbol, and a proxy
   * that lists nothing and makes up only some names. Each read of small data searches it for
   * methods, which takes microseconds, so keep it in a variable in a hot loop. Data with more than
   * 100 properties is searched once. Do not add a method to such data, or to data in a frozen
   * object: assign a copy that has it.
   */
  deep?: boolean;
}

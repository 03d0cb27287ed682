import type { RegistrationOptions } from "../undo.ts";
import type { AnyBus } from "./bus.ts";
import type { AnyFunction, Call, CallListeners, Outcome } from "./call.ts";

/** The argument of a pointcut predicate. */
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
 * Selects methods by name, symbol, glob (`"get*"`), owner and name (`"*Service.find*"`), RegExp,
 * predicate, `{ not }`, or an array of these. The methods of `Object.prototype`, `then`, `toJSON`,
 * symbols and `"constructor"` are selected only by name.
 *
 * @remarks A predicate is asked once per method. If the answer depends on the call, it returns a
 * function, which is asked on each call. An owner is a glob on the object's name, on its last
 * dotted segments, or on the name of its class or a base class. In an array, `{ not }` excludes
 * methods from the rest. Arrays nest up to 16 deep.
 *
 * A class in a field is not a method. `"constructor"` advises `new`: `around` must then return an
 * object, and async advice is refused. On a constructor written with `function`, `new` also runs
 * the advice for calls of that function.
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
 * Reusable advice with a pointcut. The order is `around` in, `before`, the method, `afterReturning`
 * or `afterThrowing`, `after`, `around` out.
 *
 * @remarks If `before` throws, the after-advice of this aspect is skipped, but that of outer
 * aspects runs. A running call keeps the advice that it started with. A method that is declared
 * `async` always rejects instead of throwing, even if its advice throws.
 */
export interface Aspect {
  /** A label, shown by `explain`. */
  readonly name?: string;
  /** The methods to advise. Default: `"*"`. */
  readonly pointcut?: Pointcut;
  /**
   * Lower is further out. On a tie, advice on the bus is outermost, then the first registered.
   * Default: 0.
   */
  readonly order?: number;
  /**
   * By default, calls throw while the pointcut of `before` or `around` advice has selected nothing.
   * `false` allows that. `true` throws at set-up instead, and also if a self-call would bypass the
   * advice.
   *
   * @remarks In `use`, a method name that no object has makes calls throw for any kind of advice.
   */
  readonly required?: boolean;
  /**
   * Runs in place of the method.
   *
   * @remarks Each `proceed` passes on a copy of the call, so a retry starts from the original
   * arguments. A plain return value becomes a promise only if the method is declared `async`. For
   * any other method that returns a promise, make the advice `async`.
   */
  around?(call: Call, proceed: (args?: readonly unknown[]) => unknown): unknown;
  /**
   * Runs first, and may throw to stop the call.
   *
   * @remarks If it returns a promise, that is awaited and the caller gets a plain promise.
   */
  before?(call: Call): unknown;
  /** Runs on success, with the awaited result. */
  afterReturning?(call: Call, result: unknown): unknown;
  /** Runs on failure. */
  afterThrowing?(call: Call, error: unknown): unknown;
  /** Runs on success or failure. */
  after?(call: Call, outcome: Outcome): unknown;
  /** As in {@link CallListeners}. */
  readonly asyncScope?: CallListeners["asyncScope"];
}

/** The last argument of `advise`, `before` and the like. */
export interface AdviceOptions extends RegistrationOptions {
  /** As in {@link Aspect}. On one object, a pointcut that selects nothing always throws. */
  required?: boolean;
}

/** The options of `aspect`. */
export interface AspectOptions {
  /**
   * The name in pointcuts and events, such as `"shop.OrderService"`. Default: the class or function
   * name.
   *
   * @remarks For a function, `call.method` is the function's own name, or the last part of this
   * name if it is anonymous. A pointcut may use either, so a name keeps it selected after
   * minifying.
   */
  name?: string;
  /** Labels on the object, for pointcuts. */
  tags?: readonly string[];
  /** Labels by method name. */
  methodTags?: { readonly [method: string | symbol]: readonly string[] | undefined };
  /** The bus to join. Default: a private one. */
  bus?: AnyBus;
  /**
   * The aspects to apply.
   *
   * @remarks Objects may share an aspect. Each method that it names must exist on at least one of
   * them.
   */
  use?: readonly Aspect[];
  /**
   * `true` patches the instance or prototype itself, so self-calls are advised too. `false` lets
   * self-calls bypass a guard. By default you get a proxy, and such a bypass is refused.
   *
   * @remarks The guards that are checked are `interceptor`, `validate`, `transactional` and advice
   * with `required: true`.
   */
  inPlace?: boolean;
  /**
   * Also advises nested objects that have methods, each under a dotted name. Not with `inPlace`.
   * Default: `false`.
   *
   * @remarks Nested objects are advised as they are read, and a path always gives the same proxy.
   * They inherit the advice, listeners, bus and tags of their parents. To check a pointcut that
   * matches no top-level method, getters are run and up to 2,000 nested objects are searched.
   *
   * Plain data is left as it is and can be cloned: objects that contain no function or getter,
   * arrays, errors and instances of global classes. So are values under symbol keys, and proxies
   * that list no keys and make up only some names.
   *
   * Each read of a small data object searches it for methods, so keep it in a variable in a hot
   * loop. Frozen data and data with over 100 properties are searched only once: to add a method
   * there, assign a copy that has it.
   */
  deep?: boolean;
}

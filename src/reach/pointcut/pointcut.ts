import * as v from "valibot";
import type { Call, MethodInfo } from "../../core/mod.ts";
import { isRecord } from "../../support/values.ts";
import { check, optionsOf, receivedWord, refusal, satisfying } from "../../support/options/mod.ts";
import { isDesignator, readExpression } from "./designators.ts";
import { requireTracking } from "./flow.ts";
import type { Whole } from "./reader.ts";
import { Scanner } from "./scanner.ts";
import type { Test } from "./match.ts";

const ACTION = "read the pointcut";
const MAX_LENGTH = 10_000;
const MAX_NAMED = 1000;
const NAME = /^[\p{ID_Start}$_][\p{ID_Continue}$.]*$/u;

/** A pointcut that is asked once per method, and may return a function to ask on each call. */
export type MethodPredicate = (method: MethodInfo) => boolean | ((call: Call) => boolean);

/** The options of {@link pointcut}. */
export interface PointcutOptions {
  /**
   * Up to 1,000 expressions or predicates that the expression may refer to as `name()`.
   *
   * @remarks They may refer to each other, but not in a circle. `com.xyz.Pointcuts.inShop()` also
   * finds `inShop`. Each is checked, whether it is used or not.
   */
  readonly named?: { readonly [name: string]: string | MethodPredicate };
}

/**
 * Compiles a Spring or AspectJ expression into a pointcut for advice and listeners. The designators
 * are `execution`, `within`, `target`, `this`, `bean`, `args`, `@annotation`, `@within`, `@target`,
 * `@args`, `cflow` and `cflowbelow`.
 *
 * @remarks `String()` of the result gives the expression back.
 *
 * It is matched once per method. Only `args`, `cflow`, and a type on an advised prototype or a
 * woven base class are decided on each call. `!` binds tightest, then `&&`, then `||`; `not`, `and`
 * and `or` mean the same. A match takes at most the product of the pattern's length and the name's.
 *
 * - **Types** are matched against an object's name, and without dots against its class name too. So
 *   `*..*Service` needs a package. They combine, as in `(Repository+ && !*Cache)`, and `@service *`
 *   asks for a tag. A type covers its methods where a subclass inherits or overrides them, and with
 *   `+` those that a subclass adds. A superclass has the name that `@named` gave it, or else the
 *   object's package.
 * - **Tags and beans** may have wildcards, and need `*` in place of a space or one of
 *   `( ) & | ! , @ " '`. `org.example.Audited` also matches the tag `Audited`. In `bean`, `*`
 *   crosses dots, and a default name also matches with a small first letter.
 * - **`execution(@tag modifiers * Type.name(parameters))`** needs the `*`, the name and the
 *   parameters. Tags and modifiers can be negated, and tags joined: `@(read || write)`. `public` is
 *   every method, `static` one of an advised class, and `async` one that was declared so.
 * - **Parameters** are counted as declared, default ones included; a rest parameter stands for any
 *   number. Types are not declared at run time, so they go into `args`.
 * - **Argument types** are the names of `typeof` and their classes, `null`, `Object` for anything,
 *   a class with its subclasses, `Array` or `List`, and `string[]`, which checks each element.
 *   Java's `int`, `short`, `byte` and `long` are whole numbers (`long` a bigint too), `double` and
 *   `float` any number, and `char` a string of length 1. They combine:
 *   `args(string || undefined, !null)`.
 * - **A flow** ends with its call, so a later timer is outside it. `p() && !cflowbelow(p())` is the
 *   outermost call of `p`. On a method without `history()` that it could select, or that could
 *   start it, it fails with "Cannot decide": advice throws that, and a listener's goes to
 *   `onError`. A caller that the pointcut is not registered on cannot be checked, and only advice
 *   that has run with `history()` notices that it is undone.
 *
 * An expression may have 10,000 characters, or 100,000 with its references written out, and nest 64
 * deep.
 *
 * @throws a `SyntaxError`, with the column, if the expression is malformed or unsupported.
 *
 * @example
 * ```ts
 * import { aspect, before } from "callweave";
 * import { pointcut } from "callweave/pointcut";
 *
 * const reads = pointcut("inShop() && execution(* find*(..)) && !@annotation(internal)", {
 *   named: { inShop: "within(shop..*)" },
 * });
 * const orders = aspect({ findAll: () => [] }, { name: "shop.orders.OrderService" });
 * before(orders, reads, ({ method }) => console.log("reading", method));
 * orders.findAll(); // reading findAll
 * ```
 */
export function pointcut(expression: string, options: PointcutOptions = {}): MethodPredicate {
  check(ACTION, v.string("the expression must be a string"), expression);
  const named = readNamed(options);
  const { test, flows } = compile(expression, named);
  // A mistake in a shared definition shows now, and not when something first refers to it.
  for (const [name, text] of named) if (typeof text === "string") compile(text, named, name);

  const text = expression.trim().replace(/\s+/g, " ");
  const select = flows.length ? requireTracking(test, flows, text) : test;
  const predicate: MethodPredicate = (method) => select(method);
  return Object.defineProperty(predicate, "toString", { value: () => text });
}

function compile(
  text: string,
  named: Whole["named"],
  name?: string,
): { test: Test<MethodInfo>; flows: Whole["flows"] } {
  const scanner = new Scanner(text, name ? `the pointcut "${name}"` : "the pointcut");
  if (text.length > MAX_LENGTH) scanner.fail(`it is over ${MAX_LENGTH} characters`, MAX_LENGTH);
  const whole = { named, flows: [], length: text.length };
  const path = name ? [name] : [];
  const test = readExpression({ scanner, depth: 0, selects: name ? undefined : true, path, whole });
  return { test, flows: whole.flows };
}

function readNamed(options: PointcutOptions): Whole["named"] {
  const isPlain = (value: unknown) => isRecord(value) && !(Symbol.iterator in value);
  const schema = optionsOf({ named: v.optional(satisfying(isPlain, "must be a plain object")) });
  check(ACTION, schema, options);
  const entries = Object.entries(options.named ?? {});
  if (entries.length > MAX_NAMED) {
    throw refusal(ACTION, `named holds ${MAX_NAMED} at most`, entries.length);
  }
  return new Map(entries.map(([name, definition]) => [name, readDefinition(name, definition)]));
}

function readDefinition(
  name: string,
  definition: string | MethodPredicate,
): string | Test<MethodInfo> {
  if (!NAME.test(name) || isDesignator(name) || /^(?:and|or|not)$/.test(name)) {
    const rule = "a name must be an identifier that is no designator or operator";
    throw refusal(ACTION, rule, name, receivedWord);
  }
  if (typeof definition === "string") return definition;
  check(ACTION, v.function(`named.${name} must be an expression or a predicate`), definition);
  return strict(definition);
}

/** The operators compare with `true` and `false`, and a user's predicate may be only truthy. */
function strict(predicate: MethodPredicate): Test<MethodInfo> {
  return (method) => {
    const match = predicate(method);
    return typeof match === "function" ? (call) => !!match(call) : !!match;
  };
}

import * as v from "valibot";
import { chainOf, isClass, isObject, ownValue } from "../../core/values.ts";
import { methodOfWrapper, sharedState } from "../../core/internal.ts";
import { check, receivedWord, satisfying, showing } from "../options/mod.ts";
import { type Parameters, parseParameters, telling } from "./parse-parameters.ts";

const unknown: Parameters = { names: [] };
const known = /* @__PURE__ */ sharedState("snapshot.parameters", new WeakMap<object, Parameters>());
const maxWrappers = 16;
const maxMethods = 64;

/**
 * The names of a call's parameters: from `fn`, or else from what it hands its arguments to. That is
 * the same method further up, or the constructor of a base class.
 */
export function parametersOf(fn: unknown, target: unknown, method?: PropertyKey): Parameters {
  let own = unknown;
  try {
    own = shownBy(fn, target);
    if (own.names.length) return own;
    const prototype = typeof fn === "function" && ownValue(fn, "prototype");
    const others = [
      ...method === undefined ? [] : valuesAlong(target, method),
      ...valuesAlong(prototype, "constructor"),
    ];
    for (const inherited of others.map((other) => shownBy(other, target))) {
      if (inherited.names.length) return inherited;
      if (inherited.rest) own = inherited;
    }
  } catch {
    // A proxy that refuses to be looked at has no names to give.
  }
  return own;
}

function valuesAlong(object: unknown, key: PropertyKey): unknown[] {
  return isObject(object) ? chainOf(object).map((holder) => ownValue(holder, key)) : [];
}

function shownBy(fn: unknown, target: unknown): Parameters {
  if (typeof fn !== "function") return unknown;
  return known.get(fn) ?? declaredBy(originalOf(fn), target);
}

function declaredBy(original: object, target: unknown): Parameters {
  let parameters = known.get(original);
  if (!parameters) {
    parameters = parse(original);
    if (parameters.isMinified && hasFullNames(target, original)) {
      parameters = { ...parameters, isMinified: false };
    }
    known.set(original, parameters);
  }
  return parameters;
}

const parse = (fn: object): Parameters => parseParameters(Function.prototype.toString.call(fn));

/** A minifier spares no method, so one full name beside `fn` shows that a person wrote `(a, b)`. */
function hasFullNames(target: unknown, fn: object): boolean {
  const methodsOf = (holder: object) =>
    Object.getOwnPropertyNames(holder).slice(0, maxMethods).map((key) => ownValue(holder, key))
      .filter((value) => typeof value === "function").map(originalOf);
  const methods = (isObject(target) ? chainOf(target) : []).map(methodsOf)
    .find((each) => each.includes(fn));
  // Woven code keeps its full names in a string, minified or not.
  return methods?.some((method) => {
    const source = Function.prototype.toString.call(method);
    return !source.includes("woven(") &&
      parseParameters(source).names.some((name) => name !== undefined && name.length > 3);
  }) ?? false;
}

/** A decorated method inherits from the method as it was written, and a sinon spy points to it. */
function originalOf(fn: object): object {
  for (let count = 0; count < maxWrappers; count++) {
    fn = methodOfWrapper.get(fn)?.info.fn ?? fn;
    const name = ownValue(fn, "name");
    const inner = ownValue(fn, "wrappedMethod") ?? Object.getPrototypeOf(fn);
    if (!name || typeof inner !== "function" || ownValue(inner, "name") !== name) break;
    // A class may have the name of the one that it extends.
    if (isClass(fn) && ownValue(fn, "prototype") !== ownValue(inner, "prototype")) break;
    fn = inner;
  }
  return fn;
}

/**
 * Declares the parameter names of a function or class in minified code, for logs, audit records,
 * traces and masking. The last may be `"...rest"`. Returns the function.
 *
 * @example
 * ```ts
 * import { nameParameters, snapshotCall } from "callweave/snapshot";
 *
 * class Users {
 *   login(a: string, b: string) {}
 * }
 * const fn = nameParameters(Users.prototype.login, ["user", "password"]);
 * console.log(snapshotCall({ fn, args: ["ada", "hunter2"] }).args);
 * // { user: "ada", password: "***" }
 * ```
 */
export function nameParameters<
  Fn extends ((...args: never[]) => unknown) | (abstract new (...args: never[]) => unknown),
>(
  fn: Fn,
  names: readonly string[],
): Fn {
  check("name parameters", v.function("expected a function"), fn);
  check("name parameters", namesSchema(), names);
  const rest = names.at(-1)?.startsWith("...") ? names.at(-1)!.slice(3) : undefined;
  known.set(originalOf(fn), { names: names.slice(0, rest ? -1 : undefined), rest });
  return fn;
}

/** States the parameters as a parser found them in the source. */
export function declareParameters(fn: object, parameters: Parameters): void {
  known.set(fn, telling(parameters));
}

function namesSchema(): v.GenericSchema {
  const isName = (name: unknown) => typeof name === "string" && name.replace("...", "");
  const eachName = (test: (name: string, index: number, all: string[]) => boolean, rule: string) =>
    v.checkItems(test, showing(receivedWord, rule));
  return v.pipe(
    v.array(
      satisfying<string>(isName, "a name must be a string that is not empty"),
      "expected an array of names",
    ),
    eachName((name, index, all) => all.indexOf(name) === index, "no name may be there twice"),
    eachName(
      (name, index, all) => !name.startsWith("...") || index === all.length - 1,
      "a rest must come last",
    ),
  );
}

/** What a compiler adds: `pin2`, `pin_1`, and rollup's `pin$1`, which goes on to `pin$a`. */
const endings = [/[_$]?\d$/, /\$\w{1,2}$/];
const maxNames = 16;

/** Names such as `arg1` are ours, for arguments that have none. */
export const mayBeRenamed = (name: string): boolean =>
  /^_|\$|\d$/.test(name) && !/^arg\d+$/.test(name);

/**
 * `name`, and what the parameter may have been called in the source. A compiler renames one that
 * shadows another variable, by a number at its end or an underscore at its start.
 */
export function sourceNamesOf(name: string): string[] {
  if (!mayBeRenamed(name)) return [name];
  const names = new Set([name]);
  for (const each of names) {
    if (names.size >= maxNames) break;
    for (const added of [/^_/, ...endings]) names.add(each.replace(added, "") || each);
  }
  return [...names];
}

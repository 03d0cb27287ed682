import { chainOf, ownValue } from "./kinds.ts";
import { type Parameters, parseParameters } from "./parse-parameters.ts";
import { received } from "./received.ts";

const unknown: Parameters = { names: [] };
const known = new WeakMap<object, Parameters>();
const maxWrappers = 16;

/**
 * States a function's parameter names, for code in which a minifier has changed them. Logs, audit
 * records and traces then use these names, and mask by them. The last name may be a `"...rest"`.
 *
 * @returns The function itself.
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
export function nameParameters<Fn extends (...args: never[]) => unknown>(
  fn: Fn,
  names: readonly string[],
): Fn {
  const refuse = (reason: string) => new TypeError(`Cannot name parameters: ${reason}`);
  if (typeof fn !== "function") throw refuse(`expected a function, got ${received(fn)}`);
  if (!Array.isArray(names)) throw refuse(`expected an array of names, got ${received(names)}`);
  for (const [index, name] of names.entries()) {
    if (typeof name !== "string" || !name.replace("...", "")) {
      throw refuse(`a name must be a string that is not empty, got ${received(name)}`);
    }
    if (names.indexOf(name) < index) throw refuse(`${received(name)} is there twice`);
    if (name.startsWith("...") && index < names.length - 1) {
      throw refuse(`${received(name)} must come last`);
    }
  }
  const rest = names.at(-1)?.startsWith("...") ? names.at(-1)!.slice(3) : undefined;
  known.set(originalOf(fn), { names: names.slice(0, rest ? -1 : undefined), rest });
  return fn;
}

/** The names of a call's parameters: from `fn`, or else from the method that it stands in for. */
export function parametersOf(fn: unknown, target: unknown, method?: PropertyKey): Parameters {
  let own = unknown;
  try {
    own = shownBy(fn);
    if (own.names.length || method === undefined || Object(target) !== target) return own;
    for (const holder of chainOf(target as object)) {
      const inherited = shownBy(ownValue(holder, method));
      if (inherited.names.length) return inherited;
      if (inherited.rest) own = inherited;
    }
  } catch {
    // A proxy that refuses to be looked at has no names to give.
  }
  return own;
}

function shownBy(fn: unknown): Parameters {
  if (typeof fn !== "function") return unknown;
  const original = known.has(fn) ? fn : originalOf(fn);
  let parameters = known.get(original);
  if (!parameters) {
    known.set(original, parameters = parseParameters(Function.prototype.toString.call(original)));
  }
  return parameters;
}

/** An advised method inherits from the method as it was written, and a sinon spy points to it. */
function originalOf(fn: object): object {
  for (let count = 0; count < maxWrappers; count++) {
    const name = ownValue(fn, "name");
    const inner = ownValue(fn, "wrappedMethod") ?? Object.getPrototypeOf(fn);
    if (!name || typeof inner !== "function" || ownValue(inner, "name") !== name) break;
    fn = inner;
  }
  return fn;
}

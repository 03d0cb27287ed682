import { optionChecker } from "../options/mod.ts";
import { stateParameters } from "./parameters/names.ts";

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
  const check = optionChecker("name parameters");
  check.that(typeof fn === "function", "expected a function", fn);
  check.that(Array.isArray(names), "expected an array of names", names);
  for (const [index, name] of names.entries()) {
    const isName = typeof name === "string" && name.replace("...", "");
    check.that(isName, "a name must be a string that is not empty", name);
    check.word(names.indexOf(name) === index, "no name may be there twice", name);
    check.word(
      !name.startsWith("...") || index === names.length - 1,
      "a rest must come last",
      name,
    );
  }
  const rest = names.at(-1)?.startsWith("...") ? names.at(-1)!.slice(3) : undefined;
  stateParameters(fn, { names: names.slice(0, rest ? -1 : undefined), rest });
  return fn;
}

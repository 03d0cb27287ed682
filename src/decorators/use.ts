import type { Aspect } from "../core/mod.ts";
import { optionChecker } from "../options/mod.ts";
import { onMethod } from "./attached-aspects.ts";
import { checkAspects } from "./checks.ts";
import { siteOf } from "./site.ts";
import { createStandIn, standInOf } from "./stand-in.ts";
import type { OnClass, OnMethod } from "./types.ts";
import { coverClass } from "./whole-class.ts";

/**
 * Attaches aspects to a method, or to every instance method of a class that their pointcuts select.
 * They run whether or not the object is advised, on self-calls too. The upper one is further out.
 *
 * @example
 * ```ts
 * import { use } from "callweave/decorators";
 *
 * class Prices {
 *   @use({ afterReturning: ({ method }, result) => console.log(method, result) })
 *   total(net: number) {
 *     return net * 1.2;
 *   }
 * }
 * new Prices().total(100); // total 120
 * ```
 */
export function use(...aspects: [Aspect, ...Aspect[]]): OnClass & OnMethod {
  const check = optionChecker("use @use(...)");
  check.that(aspects.length, "it takes one aspect or more", undefined);
  checkAspects(check, aspects);
  return (...args: unknown[]): unknown => {
    const site = siteOf("use", args);
    if (site.kind === "class") {
      return coverClass(site.value, { use: aspects, mustSelectOn: site.value.prototype });
    }
    if (!site.value) {
      return site.refuse("it is a field. Make it a method, or put @use on the class");
    }
    const attached = aspects.map((each) => onMethod(each, site.key));
    const standIn = standInOf(site.value) ?? createStandIn(site.key, site.value, []);
    standIn.use.unshift(...attached);
    if (!site.read) site.declare({ use: attached, standIn });
    return site.replace(standIn.wrapper);
  };
}

import { labelClass, labelsOf } from "../pointcut/internal.ts";
import { optionChecker } from "../options/mod.ts";
import { checkName, checkTags } from "./checks.ts";
import { declareOn } from "./completion.ts";
import { declaration, type Settings } from "./declarations.ts";
import { isSkipped } from "./settings.ts";
import { type ClassSite, siteOf } from "./site.ts";
import type { OnClass, OnField, OnMethod } from "./types.ts";

/**
 * Labels a class or a method for pointcuts: `@within(tag)` finds it on a class, and
 * `@annotation(tag)` on a method. Subclasses and overrides inherit it.
 *
 * @example
 * ```ts
 * import { aspect, before } from "callweave";
 * import { tag } from "callweave/decorators";
 * import { pointcut } from "callweave/pointcut";
 *
 * class Users {
 *   @tag("admin")
 *   remove(id: number) {}
 * }
 * const users = aspect(new Users());
 * before(users, pointcut("@annotation(admin)"), () => console.log("checking the role"));
 * users.remove(7); // checking the role
 * ```
 */
export function tag(...tags: [string, ...string[]]): OnClass & OnMethod & OnField {
  const check = optionChecker("use @tag(...)");
  check.that(tags.length, "it takes one tag or more", undefined);
  checkTags(check, tags);
  return (...args: unknown[]): unknown => {
    const site = siteOf("tag", args);
    if (site.kind === "class") return label(site, { tags });
    if (site.read) site.refuse("no pointcut sees a #private member. Attach aspects with @use");
    if (isSkipped(site.key)) {
      site.refuse("only its name selects this method, never a tag. Attach aspects with @use");
    }
    return site.declare({ tags });
  };
}

/**
 * Gives the name that a class's instances have once they are advised. A dotted one puts the class
 * in a package, and a minifier leaves it alone.
 *
 * @example
 * ```ts
 * import { aspect } from "callweave";
 * import { named } from "callweave/decorators";
 * import { explain } from "callweave/pointcut";
 *
 * @named("shop.orders.OrderService")
 * class OrderService {
 *   place() {}
 * }
 * console.log(explain(aspect(new OrderService())).name); // shop.orders.OrderService
 * ```
 */
export function named(name: string): OnClass {
  checkName(optionChecker("use @named(...)"), name);
  return (...args: unknown[]): void => {
    const site = siteOf("named", args);
    return site.kind === "class" ? label(site, { name }) : site.refuse("it goes on a class");
  };
}

/** On the class itself as well, for `aspect(Class)` and its static methods. */
export function label({ value, refuse }: ClassSite, { name, tags = [] }: Settings): void {
  const home = value.prototype;
  const known = labelsOf(home);
  if (name && known?.name) refuse(`it is named "${known.name}" already`);
  labelClass(home, { name: name ?? known?.name, tags: [...tags, ...known?.tags ?? []] });
  for (const holder of [home, value]) declareOn(holder, declaration({ name, tags, home }));
}

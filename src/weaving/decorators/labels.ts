// `@tag` and `@named`.
import * as v from "valibot";
import { isOrdinaryMember } from "../../reach/internal.ts";
import { check, refusal, satisfying } from "../../support/options/mod.ts";
import { labelClass, labelsOf } from "../../reach/pointcut/internal.ts";
import { declareOn } from "./completion.ts";
import { numbered, type Settings } from "./declarations.ts";
import { type ClassSite, type OnClass, type OnField, type OnMethod, siteOf } from "./site.ts";

const textSchema = (what: string): v.GenericSchema =>
  satisfying(
    (text) => typeof text === "string" && text,
    `${what} must be a string that is not empty`,
  );

export const nameSchema = (): v.GenericSchema => textSchema("the name");

export const tagsSchema = (): v.GenericSchema => v.array(textSchema("a tag"));

/**
 * Labels a class for `@within(tag)`, or a method for `@annotation(tag)`. Subclasses and overrides
 * inherit it. It throws on members that wildcards skip, such as `#private` methods and accessors.
 *
 * @remarks A tag takes effect once the object is advised, or for a static method with
 * `aspect(Class)`. A standard decorator on a member finds its class through the first instance. To
 * advise a prototype before that, put a decorator on the class too.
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
  const action = "use @tag(...)";
  if (!tags.length) throw refusal(action, "it takes one tag or more", undefined);
  check(action, tagsSchema(), tags);
  return (...args: unknown[]): unknown => {
    const site = siteOf("tag", args);
    if (site.kind === "class") return label(site, { tags });
    if (site.read) site.refuse("no pointcut sees a #private member. Attach aspects with @use");
    if (!isOrdinaryMember(site.key, site.value ?? site.key)) {
      site.refuse("only its name selects this method, never a tag. Attach aspects with @use");
    }
    return site.declare({ tags });
  };
}

/**
 * Sets the name of a class's advised instances, such as `"shop.Store"`. It survives minifying.
 *
 * @remarks A subclass keeps its own name, in its base's package: a subclass `Users` of `shop.Store`
 * is `shop.Users`.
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
  check("use @named(...)", nameSchema(), name);
  return (...args: unknown[]): void => {
    const site = siteOf("named", args);
    return site.kind === "class" ? label(site, { name }) : site.refuse("it goes on a class");
  };
}

/** On the class itself as well, for `aspect(Class)` and its static methods. */
export function label({ value, refuse }: ClassSite, { name, tags = [] }: Settings): void {
  const { prototype } = value;
  const known = labelsOf(prototype);
  if (name && known?.name) refuse(`it is named "${known.name}" already`);
  labelClass(prototype, { name: name ?? known?.name, tags: [...tags, ...known?.tags ?? []] });
  for (const holder of [prototype, value]) declareOn(holder, numbered({ name, tags, prototype }));
}

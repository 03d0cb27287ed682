import { declareOn } from "./completion.ts";
import { type Declaration, declaration, type Key } from "./declarations.ts";
import type { Method } from "./stand-in.ts";
import { standardSite } from "./standard-site.ts";

export type Class = Method & { prototype: object };

/** What a decorator was put on, in the same terms for both modes. */
export type Site = ClassSite | MemberSite;

export interface ClassSite {
  readonly kind: "class";
  readonly value: Class;
  refuse(reason: string): never;
}

export interface MemberSite {
  readonly kind: "method" | "field";
  readonly key: Key;
  /** A field has none. */
  readonly value: Method | undefined;
  /** Only a `#private` member has this. */
  readonly read?: (object: object) => unknown;
  /** Gives what the decorator has to return. */
  declare(fields: Omit<Declaration, "sequence" | "key">): unknown;
  /** Gives what the decorator has to return for `method` to take the member's place. */
  replace(method: Method): unknown;
  refuse(reason: string): never;
}

const ONLY_METHODS = "it is an accessor or a parameter, and only methods are advised";

/** `decorator` is its name, for errors, and `args` is what the compiled code called it with. */
export function siteOf(decorator: string, [first, second, third]: unknown[]): Site {
  const refuser = (name: unknown) => (reason: string): never => {
    throw new TypeError(`Cannot put @${decorator} on ${String(name ?? "") || "this"}: ${reason}`);
  };
  const context = typeof second === "object" ? second as DecoratorContext | null : undefined;
  if (context ? context.kind === "class" : second === undefined && third === undefined) {
    const refuse = refuser((first as Class | undefined)?.name);
    if (typeof first !== "function" || !first.prototype) refuse("it is not a class");
    return { kind: "class", value: first as Class, refuse };
  }
  if (!context) return legacySite(first as object, second as Key, third, refuser(second));
  const refuse = refuser(context.name);
  const isMember = context.kind === "method" || context.kind === "field";
  return isMember ? standardSite(first as Method, context, refuse) : refuse(ONLY_METHODS);
}

function legacySite(holder: object, key: Key, third: unknown, refuse: Site["refuse"]): MemberSite {
  const descriptor = third as PropertyDescriptor | undefined;
  if (typeof third === "number" || descriptor?.get || descriptor?.set) refuse(ONLY_METHODS);
  const isMethod = typeof descriptor?.value === "function";
  return {
    kind: isMethod ? "method" : "field",
    key,
    value: descriptor?.value,
    declare: (fields) => declareOn(holder, declaration({ ...fields, key })),
    // Changed in place, since helpers that combine decorators drop what each returns.
    replace: (value) => Object.assign(descriptor!, { value }),
    refuse,
  };
}

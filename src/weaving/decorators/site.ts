// What a decorator was put on, in the same terms for standard and experimental decorators.
import { isAdvised } from "../../core/mod.ts";
import type { Callable, Key } from "../../core/values.ts";
import { declareOn, installCompletion } from "./completion.ts";
import { classOf, type Declaration, holderOf, numbered, record } from "./declarations.ts";
import { isBeingBuilt } from "./settings.ts";

/** A class decorator. */
export interface OnClass<Instance = unknown> {
  /** Both modes pass the class first. Its constructor may be private. */
  (target: { readonly prototype: Instance }, context?: { readonly kind: "class" }): void;
}

/** A method decorator. */
export interface OnMethod<Method = (...args: never[]) => unknown> {
  /** As a standard decorator. */
  (method: Method, context: { readonly kind: "method" }): void;
  /** Under `experimentalDecorators`. */
  (target: object, key: string | symbol, descriptor: { readonly value?: Method }): void;
}

/** A decorator for a field that holds a function. */
export interface OnField<Method = (...args: never[]) => unknown> {
  /** As a standard decorator. */
  (
    value: undefined,
    context: { readonly kind: "field"; readonly access: { get(object: never): Method } },
  ): void;
  /** Under `experimentalDecorators`, which does not show the type of a private field. */
  (target: object, key: string | symbol, descriptor?: undefined): void;
}

export type Class = Callable & { prototype: object };

export type Site = ClassSite | MemberSite;

export interface ClassSite {
  readonly kind: "class";
  readonly value: Class;
  refuse(reason: string): never;
}

export interface MemberSite {
  readonly kind: "member";
  readonly key: Key;
  /** A field has none. */
  readonly value: Callable | undefined;
  /** Only a `#private` member has this. */
  readonly read?: (object: object) => unknown;
  /** Gives what the decorator has to return. */
  declare(fields: Omit<Declaration, "sequence" | "key">): unknown;
  /** Gives what the decorator has to return for `method` to take the member's place. */
  replace(method: Callable): unknown;
  refuse(reason: string): never;
}

const ONLY_METHODS = "it is an accessor or a parameter, and only methods are advised";
const TOO_LATE = "a base class has advised the instance by then. Put @advised() on this class too";
/** In esbuild's output, a class's name inside its own body means the class before its decorators. */
const BYPASSED = "this instance is being made past @advised. In a static method, write new this()";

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
  if (!context) return experimentalSite(first as object, second as Key, third, refuser(second));
  const refuse = refuser(context.name);
  const isMember = context.kind === "method" || context.kind === "field";
  return isMember ? standardSite(first as Callable, context, refuse) : refuse(ONLY_METHODS);
}

function experimentalSite(
  holder: object,
  key: Key,
  third: unknown,
  refuse: Site["refuse"],
): MemberSite {
  const descriptor = third as PropertyDescriptor | undefined;
  if (typeof third === "number" || descriptor?.get || descriptor?.set) refuse(ONLY_METHODS);
  const value = descriptor?.value;
  return {
    kind: "member",
    key,
    value,
    declare(fields): void {
      const declaration = numbered({ ...fields, key });
      declareOn(holder, declaration);
      // It then goes along where a mixin copies the method, as a standard decorator's does.
      if (typeof value === "function") record(value, declaration);
    },
    // Changed in place, since helpers that combine decorators drop what each returns.
    replace: (value) => Object.assign(descriptor!, { value }),
    refuse,
  };
}

/** A standard decorator is not shown the class, so it finds that through the first instance. */
function standardSite(
  value: Callable | undefined,
  context: ClassMethodDecoratorContext | ClassFieldDecoratorContext,
  refuse: Site["refuse"],
): MemberSite {
  const { kind, name: key } = context;
  return {
    kind: "member",
    key,
    value,
    read: context.private ? (object) => context.access.get(object) : undefined,
    declare(fields): unknown {
      const declaration = numbered({ ...fields, key });
      const needsClassProxy = !context.static && (kind === "field" || fields.listens);
      function initialize(this: object, initial?: unknown): unknown {
        const { declarations, advisesInstances } = classOf(this);
        const isNew = !declarations.includes(declaration);
        if (initial !== undefined && typeof initial !== "function") refuse("it is not a function");
        if (isNew && isAdvised(this)) refuse(TOO_LATE);
        if (needsClassProxy && advisesInstances && !isAdvised(this) && !isBeingBuilt(this)) {
          refuse(BYPASSED);
        }
        if (isNew) record(holderOf(this), declaration);
        installCompletion(holderOf(this));
        return initial;
      }
      // Deno does not run `addInitializer` where only fields are decorated.
      if (kind === "field") return initialize;
      if (!context.private) record(value!, declaration);
      context.addInitializer(initialize as (this: unknown) => void);
    },
    replace: (method) => method,
    refuse,
  };
}

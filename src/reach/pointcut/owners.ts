import type { MethodInfo } from "../../core/mod.ts";
import { chainOf } from "../../core/values.ts";
import { isPrototype } from "../../support/values.ts";
import {
  classNameOf,
  labelsOf,
  packageOf,
  prototypesOf,
  wovenNameOf,
  wovenSubclassesOf,
} from "./classes.ts";
import { dotted, glob } from "./names.ts";
import type { Reader } from "./reader.ts";
import { type Domain, readTypes } from "./type-pattern.ts";
import type { Match, Test } from "./match.ts";

/** An advised object or a class, as type patterns see it. */
interface NamedType {
  /** It may be dotted. */
  readonly name: string;
  readonly className: string;
}

/** The object that a method is called on. */
export interface Owner extends NamedType {
  readonly target: object;
  readonly tags: readonly string[];
  readonly method: PropertyKey;
}

function ownerOf({ target, name, tags, method }: MethodInfo): Owner {
  return { target, name, tags, method, className: classNameOf(prototypesOf(target)[0]) };
}

/** A class that no decorator has named counts as being in the advised object's package. */
function namesOf(prototype: object, { name }: Owner): NamedType[] {
  const className = classNameOf(prototype);
  const assumed = Object.getPrototypeOf(prototype)
    ? packageOf(name) + className
    : `java.lang.${className}`;
  const names = [labelsOf(prototype)?.name ?? assumed, wovenNameOf(prototype) ?? []].flat();
  return names.map((name) => ({ name, className }));
}

/** The base classes that have the owner's method. A function in a field may come from any of them. */
function basesWithMethod({ target, method }: Owner): object[] {
  const [nearest, ...bases] = prototypesOf(target).filter(Object.getPrototypeOf);
  if (typeof target === "function") return bases.filter(({ constructor }) => method in constructor);
  const isField = nearest && nearest !== target && !(method in nearest);
  return bases.filter((base) => isField || method in base);
}

/** As in AspectJ, a type covers its methods in a subclass too, and with `+` those that a subclass adds. */
export function ownerNamed(pattern: string, withSubtypes: boolean): Test<Owner> {
  const matches = dotted(pattern);
  const isSimple = !pattern.includes(".");
  const fits = ({ name, className }: NamedType) =>
    matches(name) || isSimple && !!className && matches(className);
  return (owner) =>
    fits(owner) ||
    (withSubtypes ? prototypesOf(owner.target) : basesWithMethod(owner))
      .some((prototype) => namesOf(prototype, owner).some(fits));
}

/** Advised objects, as `within` and `execution` see them. */
export const owners: Domain<Owner> = {
  named: ({ scanner }, pattern) => ownerNamed(pattern, scanner.take("+")),
  tagsOf: ({ tags }) => tags,
};

const instances: Domain<Owner> = {
  named({ scanner }, pattern): Test<Owner> {
    scanner.take("+");
    return ownerNamed(pattern, true);
  },
  tagsOf: ({ tags }) => tags,
};

/** A woven method is written once, and serves each subclass that inherits it. */
export function onOwner(test: Test<Owner>): Test<MethodInfo> {
  return (info) => {
    const { target, method } = info;
    const asWritten = test(ownerOf(info));
    const asInherited = (prototype: object) => {
      const isHeir = chainOf(prototype).find((each) => Object.hasOwn(each, method)) === target;
      const name = wovenNameOf(prototype) ?? info.name;
      return isHeir ? test(ownerOf({ ...info, target: prototype, name })) : asWritten;
    };
    const isSameForAll = wovenSubclassesOf(target).every((each) => asInherited(each) === asWritten);
    return isSameForAll ? asWritten : byClassOfReceiver(target, asInherited);
  };
}

function byClassOfReceiver(declaring: object, decide: (prototype: object) => Match): Match {
  const known = new WeakMap<object, boolean>();
  return (call) => {
    const prototype = Object.getPrototypeOf(call.target ?? declaring) ?? declaring;
    if (!known.has(prototype)) known.set(prototype, decide(prototype) === true);
    return known.get(prototype)!;
  };
}

export const readWithin = (reader: Reader): Test<MethodInfo> => onOwner(readTypes(reader, owners));

export function readTarget(reader: Reader): Test<MethodInfo> {
  const test = readTypes(reader, instances);
  return (info) => {
    const fits = (target: object) => test(ownerOf({ ...info, target }));
    // A prototype that is advised in place serves instances of any subclass.
    return isPrototype(info.target) ? byClassOfReceiver(info.target, fits) : fits(info.target);
  };
}

export function readBean({ scanner }: Reader): Test<MethodInfo> {
  const matches = glob(scanner.label("a name"));
  return ({ name, target }) =>
    matches(name) ||
    // Spring names a bean after its class, with a small first letter.
    name === classNameOf(prototypesOf(target)[0]) &&
      matches(name.charAt(0).toLowerCase() + name.slice(1));
}

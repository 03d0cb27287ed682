import type { MethodInfo } from "../../core/mod.ts";
import { isPrototype } from "../../support/values.ts";
import { classNameOf, labelsOf, packageOf, prototypesOf, wovenNameOf } from "./classes.ts";
import { dotted, glob } from "./names.ts";
import type { Reader } from "./reader.ts";
import { type Domain, readTypes } from "./type-pattern.ts";
import type { Test } from "./verdict.ts";

/** An advised object or a class, as type patterns see it. */
interface NamedType {
  /** It may be dotted. */
  readonly name: string;
  readonly className: string;
}

export interface Owner extends NamedType {
  readonly target: object;
  readonly tags: readonly string[];
}

function ownerOf(target: object, name: string, tags: readonly string[]): Owner {
  return { target, name, tags, className: classNameOf(prototypesOf(target)[0]) };
}

/** A class that no decorator has named counts as being in the advised object's package. */
function supertypesOf({ target, name }: Owner): NamedType[] {
  return prototypesOf(target).flatMap((prototype) => {
    const className = classNameOf(prototype);
    const assumed = Object.getPrototypeOf(prototype)
      ? packageOf(name) + className
      : `java.lang.${className}`;
    const names = [labelsOf(prototype)?.name ?? assumed, wovenNameOf(prototype) ?? []].flat();
    return names.map((name) => ({ name, className }));
  });
}

export function ownerNamed(pattern: string, withSubtypes: boolean): Test<Owner> {
  const matches = dotted(pattern);
  const isSimple = !pattern.includes(".");
  const fits = ({ name, className }: NamedType) =>
    matches(name) || isSimple && !!className && matches(className);
  return (owner) => fits(owner) || withSubtypes && supertypesOf(owner).some(fits);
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

export function onOwner(test: Test<Owner>): Test<MethodInfo> {
  return ({ target, name, tags }) => test(ownerOf(target, name, tags));
}

export const readWithin = (reader: Reader): Test<MethodInfo> => onOwner(readTypes(reader, owners));

export function readTarget(reader: Reader): Test<MethodInfo> {
  const test = readTypes(reader, instances);
  return ({ target, name, tags }) => {
    const fits = (object: object) => test(ownerOf(object, name, tags)) === true;
    if (!isPrototype(target)) return fits(target);
    // A prototype that is advised in place serves instances of any subclass.
    const known = new WeakMap<object, boolean>();
    return (call) => {
      const prototype = Object.getPrototypeOf(call.target) ?? target;
      if (!known.has(prototype)) known.set(prototype, fits(call.target));
      return known.get(prototype)!;
    };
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

import { classLabels, packageOf } from "./class-labels.ts";
import { chainOf, isPrototype, ownValue } from "../core/internal.ts";

/** An advised object or a class, as type patterns see it. */
export interface NamedType {
  /** It may be dotted. */
  readonly name: string;
  readonly className: string;
}

export interface Owner extends NamedType {
  readonly target: object;
  readonly tags: readonly string[];
}

/** The prototypes of an object's classes, or of a class and those that it extends, nearest first. */
export function prototypesOf(target: object): object[] {
  const start = typeof target === "function" && ownValue(target, "prototype") || target;
  return chainOf(start as object).filter(isPrototype);
}

export function classNameOf(prototype: object | undefined): string {
  const name = prototype && ownValue(ownValue(prototype, "constructor") as object, "name");
  return typeof name === "string" ? name : "";
}

export function ownerOf(target: object, name: string, tags: readonly string[]): Owner {
  return { target, name, tags, className: classNameOf(prototypesOf(target)[0]) };
}

/** A class that no decorator has named counts as being in the advised object's package. */
export function supertypesOf({ target, name }: Owner): NamedType[] {
  return prototypesOf(target).map((prototype) => {
    const className = classNameOf(prototype);
    const assumed = Object.getPrototypeOf(prototype)
      ? packageOf(name) + className
      : `java.lang.${className}`;
    return { name: classLabels.get(prototype)?.name ?? assumed, className };
  });
}

import { ownValue } from "../snapshot/kinds.ts";

/** Whether `object` is the `prototype` of a class. */
export function isPrototype(object: object): boolean {
  if (!Object.hasOwn(object, "constructor")) return false;
  const owner = ownValue(object, "constructor");
  return typeof owner === "function" && ownValue(owner, "prototype") === object;
}

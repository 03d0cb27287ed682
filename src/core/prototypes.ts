/** A proxy can make up an endless chain. */
const maxChainLength = 32;

/** `object` and what it inherits from, nearest first. */
export function chainOf(object: object | null): object[] {
  const chain = [];
  for (; object && chain.length < maxChainLength; object = Object.getPrototypeOf(object)) {
    chain.push(object);
  }
  return chain;
}

/** An own value, read without running a getter. */
export function ownValue(object: object, key: PropertyKey): unknown {
  return Object.getOwnPropertyDescriptor(object, key)?.value;
}

/** Whether `object` is the `prototype` of a class. */
export function isPrototype(object: object): boolean {
  if (!Object.hasOwn(object, "constructor")) return false;
  const owner = ownValue(object, "constructor");
  return typeof owner === "function" && ownValue(owner, "prototype") === object;
}

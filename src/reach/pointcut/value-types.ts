import { classNameOf, labelsOf, prototypesOf } from "./classes.ts";
import { dotted, simpleName } from "./names.ts";
import type { Reader } from "./reader.ts";
import type { Domain } from "./type-pattern.ts";

type ValueTest = (value: unknown) => boolean;

const JAVA_PACKAGE = /^java\.(?:lang|util|math)\.(?=\w+$)/;

/** JavaScript's own types, and the Java types that have a plain counterpart. */
function builtIn(name: string): ValueTest | undefined {
  const is = (type: string): ValueTest => (value) => `${typeof value}` === type;
  if (/^(?:string|number|boolean|bigint|symbol|function|undefined)$/.test(name)) return is(name);
  if (/^(?:String|Number|Boolean|BigInt|Symbol|Function)$/.test(name)) {
    return is(name.toLowerCase());
  }
  if (/^(?:double|Double|float|Float)$/.test(name)) return is("number");
  if (/^(?:int|Integer|short|Short|byte|Byte)$/.test(name)) return Number.isInteger;
  if (/^(?:long|Long|BigInteger)$/.test(name)) {
    return (value) => Number.isInteger(value) || typeof value === "bigint";
  }
  if (/^(?:char|Character)$/.test(name)) {
    return (value) => typeof value === "string" && value.length === 1;
  }
  if (name === "Array" || name === "List") return Array.isArray;
  if (name === "null") return (value) => value === null;
  if (name === "object") return (value) => typeof value === "object" && value !== null;
  if (name === "*" || name === "Object") return () => true;
}

const classesOf = (value: unknown): object[] =>
  typeof value === "object" && value ? prototypesOf(value) : [];

/** A class is known by its own name, and by a dotted one where a decorator gave it one. */
function instanceOf(pattern: string): ValueTest {
  const matches = dotted(pattern);
  const simple = simpleName(pattern);
  const fits = (prototype: object): boolean => {
    const className = classNameOf(prototype);
    const { name = className } = labelsOf(prototype) ?? {};
    return matches(name) || matches(className) || !name.includes(".") && className === simple;
  };
  const known = new WeakMap<object, boolean>();
  return (value) => {
    const prototype = typeof value === "object" && value && Object.getPrototypeOf(value);
    if (!prototype) return false;
    if (!known.has(prototype)) known.set(prototype, prototypesOf(prototype).some(fits));
    return known.get(prototype)!;
  };
}

function valueNamed({ scanner }: Reader, pattern: string, start: number): ValueTest {
  const name = pattern.replace(JAVA_PACKAGE, "");
  const isBuiltIn = builtIn(name);
  if (/^(?:javax?|jakarta)\./.test(pattern) && !isBuiltIn && !/^(?:Map|Set|Date)$/.test(name)) {
    scanner.fail(`${pattern} has no counterpart in JavaScript; name a class or a type`, start);
  }
  if (!isBuiltIn && /^\p{Ll}[^.*]*$/u.test(name)) {
    scanner.fail(
      `"${name}" is not a type, and parameters are not bound by name. Write its type or "*", ` +
        "and read it from call.args",
      start,
    );
  }
  const isInstance = instanceOf(name);
  return isBuiltIn ? (value) => isBuiltIn(value) || isInstance(value) : isInstance;
}

/** The values of arguments. A class always takes in its subclasses, as `instanceof` does. */
export const values: Domain<unknown> = {
  named(reader, pattern, start): ValueTest {
    let test = valueNamed(reader, pattern, start);
    reader.scanner.take("+");
    for (let depth = 1; reader.scanner.take("["); depth++) {
      if (depth > 8) reader.scanner.fail("an array has 8 dimensions at most");
      reader.scanner.expect("]");
      const isElement = test;
      test = (value) => Array.isArray(value) && value.every(isElement);
    }
    return test;
  },
  tagsOf: (value) => classesOf(value).flatMap((each) => labelsOf(each)?.tags ?? []),
};

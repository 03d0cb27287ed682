import type { MethodInfo } from "../../core/mod.ts";
import { readParameters } from "./arguments.ts";
import { asyncKindOf } from "./async-functions.ts";
import { readUnary } from "./logic.ts";
import { checkDots, glob, lastSegment } from "./names.ts";
import { onOwner, type Owner, ownerNamed, owners } from "./owners.ts";
import type { Reader } from "./reader.ts";
import { readAnnotation } from "./tags.ts";
import { typeOperand } from "./type-pattern.ts";
import { allOf, not, type Test } from "./match.ts";

const ONLY_IN_JAVA = /^(?:final|synchronized|abstract|native|strictfp)$/;
const ERASED = /^(?:private|protected)$/;

/** `annotations modifiers * Type.name(parameters)` */
export function readExecution(reader: Reader): Test<MethodInfo> {
  const { scanner } = reader;
  const tests = [];
  for (let test; (test = readModifier(reader));) tests.push(test);
  readReturnType(reader);
  tests.push(readQualifiedName(reader));
  scanner.expect("(", '"(" and the parameters, such as "(..)"');
  tests.push(readParameters(reader));
  scanner.expect(")", '"," or ")"');
  const end = scanner.position;
  if (scanner.takeWord("throws")) {
    scanner.fail(
      "JavaScript does not declare what a method throws. Look at the error in afterThrowing",
      end,
    );
  }
  return allOf(tests);
}

/** One annotation or modifier at the start of `execution`, if one comes next. */
function readModifier(reader: Reader): Test<MethodInfo> | undefined {
  const { scanner } = reader;
  const annotation = readAnnotation(reader);
  if (annotation) return ({ methodTags }) => annotation(methodTags);

  const start = scanner.position;
  let isNegated = false;
  let word = "";
  const isModifier = scanner.attempt(() => {
    isNegated = scanner.take("!");
    return !!modifierNamed(word = scanner.pattern());
  });
  if (!isModifier) return;
  if (isNegated ? word === "public" : ERASED.test(word)) {
    scanner.fail(
      "every method that can be advised is public at run time: TypeScript erases private and " +
        "protected. Tag the methods, and use @annotation",
      start,
    );
  }
  if (!isNegated && ONLY_IN_JAVA.test(word)) {
    scanner.fail(`no JavaScript method is ${word}`, start);
  }
  return isNegated ? not(modifierNamed(word)!) : modifierNamed(word);
}

function modifierNamed(word: string): Test<MethodInfo> | undefined {
  if (word === "public") return () => true;
  if (word === "static") return ({ target }) => typeof target === "function";
  if (word === "async") return ({ fn }) => asyncKindOf(fn) !== undefined;
  if (ONLY_IN_JAVA.test(word) || ERASED.test(word)) return () => false;
}

function readReturnType({ scanner }: Reader): void {
  const start = scanner.position;
  if (scanner.takeWord("*") && !scanner.sees("[")) return;
  const word = scanner.pattern();
  if (word && scanner.sees("(")) {
    scanner.fail('expected "*" for the return type, then a space, before the name', start);
  }
  if (!word && !["(", "!", "["].some((mark) => scanner.sees(mark))) {
    scanner.failExpecting('"*" for the return type');
  }
  scanner.fail(
    'JavaScript does not know a declared return type. Write "*", and look at the result in advice',
    start,
  );
}

function readQualifiedName(reader: Reader): Test<MethodInfo> {
  const { scanner } = reader;
  const start = scanner.position;
  if (scanner.sees("(")) {
    if (scanner.attempt(() => scanner.take("(") && (scanner.sees("..") || scanner.sees(")")))) {
      scanner.fail('expected a method name after the return type, as in "* *(..)"', start);
    }
    return readNameAfter(reader, readUnary(reader, typeOperand(owners)));
  }
  const pattern = scanner.pattern() || scanner.failExpecting("a method name");
  checkDots(scanner, pattern, start);
  if (scanner.take("+")) return readNameAfter(reader, ownerNamed(pattern, true));
  const name = lastSegment(pattern);
  const named = methodNamed(reader, name, start + pattern.length - name.length);
  // Of `shop..find` this leaves `shop.`, whose empty last segment spans the rest of a name.
  const type = pattern.slice(0, -name.length - 1);
  return type ? allOf([named, onOwner(ownerNamed(type, false))]) : named;
}

function readNameAfter(reader: Reader, type: Test<Owner>): Test<MethodInfo> {
  const { scanner } = reader;
  scanner.expect(".", '"." and a method name');
  const start = scanner.position;
  const name = scanner.pattern() || scanner.failExpecting("a method name");
  if (name.includes(".")) scanner.fail("a method name has no dots", start + name.indexOf("."));
  return allOf([methodNamed(reader, name, start), onOwner(type)]);
}

function methodNamed({ scanner, selects }: Reader, name: string, start: number): Test<MethodInfo> {
  if (selects && (name === "new" || name === "constructor")) {
    scanner.fail("an expression selects methods, not constructors", start);
  }
  if (selects && (name in Object.prototype || name === "then" || name === "toJSON")) {
    scanner.fail(
      `only a plain name selects ${name}, since wildcards and expressions skip it. ` +
        `Use "${name}" or "Owner.${name}" as the pointcut, or in an array beside this one`,
      start,
    );
  }
  const matches = glob(name);
  return ({ method }) => typeof method === "string" && matches(method);
}

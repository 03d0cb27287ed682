import type { MethodInfo } from "../core/mod.ts";
import type { Reader } from "./reader.ts";
import { readAnnotation } from "./tags.ts";
import { not, type Test } from "./verdict.ts";

const ONLY_IN_JAVA = /^(?:final|synchronized|abstract|native|strictfp)$/;
const ERASED = /^(?:private|protected)$/;

function modifierNamed(word: string): Test<MethodInfo> | undefined {
  if (word === "public") return () => true;
  if (word === "static") return ({ target }) => typeof target === "function";
  if (word === "async") return ({ fn }) => Object.prototype.toString.call(fn).includes("Async");
  if (ONLY_IN_JAVA.test(word) || ERASED.test(word)) return () => false;
}

/** One annotation or modifier at the start of `execution`, if one comes next. */
export function readModifier(reader: Reader): Test<MethodInfo> | undefined {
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

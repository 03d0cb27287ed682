import { type Read, readLogic, readUnary } from "./logic.ts";
import { checkDots } from "./names.ts";
import { deeper, type Reader } from "./reader.ts";
import { readAnnotation } from "./tags.ts";
import { allOf, type Test } from "./match.ts";

/** What a type pattern is matched against: advised objects, or the values of arguments. */
export interface Domain<Subject> {
  /** Reads what follows a name, such as `+`, and makes the test. */
  named(reader: Reader, pattern: string, start: number): Test<Subject>;
  tagsOf(subject: Subject): readonly string[];
}

/** Types joined by `&&`, `||` and `!`, each with any annotations before it. */
export function readTypes<Subject>(reader: Reader, domain: Domain<Subject>): Test<Subject> {
  return readLogic(reader, typeOperand(domain));
}

export function typeOperand<Subject>(domain: Domain<Subject>): Read<Subject> {
  return Object.assign((reader: Reader) => readType(reader, domain), { readsNegatedTags: true });
}

function readType<Subject>(reader: Reader, domain: Domain<Subject>): Test<Subject> {
  const { scanner } = reader;
  const annotation = readAnnotation(reader);
  if (annotation) {
    const rest = readUnary(deeper(reader), typeOperand(domain));
    return allOf([(subject) => annotation(domain.tagsOf(subject)), rest]);
  }
  const start = scanner.position;
  const pattern = scanner.pattern() || scanner.failExpecting("a type");
  checkDots(scanner, pattern, start);
  if (scanner.sees("<")) scanner.fail("type arguments do not exist at run time; leave them out");
  return domain.named(reader, pattern, start);
}

import { readUnary } from "./logic.ts";
import { dotted, simpleName } from "./names.ts";
import type { Reader } from "./reader.ts";
import { not, type Test } from "./match.ts";

export type TagsTest = Test<readonly string[]>;

/** One tag. A Java annotation's full name also stands for its last part, as imports make it do. */
export function readTag({ scanner }: Reader): TagsTest {
  const pattern = scanner.label("a tag");
  const matches = dotted(pattern);
  const simple = simpleName(pattern);
  return (tags) => tags.some((tag) => tag === pattern || tag === simple || matches(tag));
}

/** `@tag`, `!@tag` or `@(read || write)`, if one comes next. */
export function readAnnotation(reader: Reader): TagsTest | undefined {
  const { scanner } = reader;
  if (scanner.take("@")) return readUnary(reader, readTag);
  const isNegated = scanner.attempt(() => scanner.take("!") && scanner.take("@"));
  return isNegated ? not(readUnary(reader, readTag)) : undefined;
}

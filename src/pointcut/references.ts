import { lastSegment } from "./names.ts";
import { deeper, type Reader } from "./reader.ts";
import { Scanner } from "./scanner.ts";

/** Each reference is read where it stands, so a few that double each other would grow without it. */
const MAX_EXPANDED_LENGTH = 100_000;

/** The named pointcut that `word` means. Spring's `com.xyz.Pointcuts.inWeb` may be just `inWeb`. */
export function resolve({ whole }: Reader, word: string): string | undefined {
  return [word, lastSegment(word)].find((name) => whole.named.has(name));
}

/** The reader of a named pointcut's own text. `start` is where the reference stands. */
export function enterReference(reader: Reader, name: string, text: string, start: number): Reader {
  const { scanner, whole } = reader;
  const path = [...reader.path, name];
  if (reader.path.includes(name)) {
    const circle = path.slice(path.indexOf(name)).join(" -> ");
    scanner.fail(`named pointcuts refer to each other in a circle: ${circle}`, start);
  }
  whole.length += text.length;
  if (whole.length > MAX_EXPANDED_LENGTH) {
    scanner.fail(
      `with its references written out it is over ${MAX_EXPANDED_LENGTH} characters`,
      start,
    );
  }
  return deeper(reader, { path, scanner: new Scanner(text, `the pointcut "${name}"`) });
}

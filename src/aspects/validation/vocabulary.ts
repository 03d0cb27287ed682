import { isSchema, type Schema } from "./schema.ts";

/** Where valibot and zod keep the parts of a schema. */
const partKeys = [
  ...["wrapped", "item", "items", "options", "key", "value", "rest", "pipe"],
  ...["_zod", "def", "checks", "innerType", "element", "valueType", "catchall"],
  ...["in", "out", "left", "right"],
];
const vocabularies = new WeakMap<Schema, ReadonlySet<string>>();

/**
 * The keys and fixed messages that were written into a schema. They cannot have come from the
 * input, so they are shown even where a weak password happens to be one of their words. What this
 * does not find, as in a lazy schema or another library's, is masked like any other text.
 */
export function vocabularyOf(schema: Schema): ReadonlySet<string> {
  let words = vocabularies.get(schema);
  if (!words) vocabularies.set(schema, words = collect(schema));
  return words;
}

/** A getter in a recursive schema may make new parts without end. */
const maxParts = 10_000;

function collect(schema: Schema): Set<string> {
  const words = new Set<unknown>();
  const parts = new Set<unknown>([schema]);
  for (const part of parts as Set<Record<string, unknown>>) {
    if (parts.size > maxParts) break;
    if (typeof part !== "object" || part === null) continue;
    if (Array.isArray(part)) {
      part.forEach((each) => parts.add(each));
      continue;
    }
    words.add(part.message).add(fixedZodMessage(part));
    for (const key of partKeys) parts.add(part[key]);
    for (const [key, field] of Object.entries(part.shape ?? part.entries ?? {})) {
      if (!isSchema(field)) continue;
      words.add(key);
      parts.add(field);
    }
  }
  return new Set([...words].filter((word) => typeof word === "string"));
}

/** zod wraps a fixed message in a function without parameters. */
function fixedZodMessage({ error }: Record<string, unknown>): unknown {
  try {
    return typeof error === "function" && !error.length ? error() : undefined;
  } catch {
    // It did want the issue, so its message is not fixed.
  }
}

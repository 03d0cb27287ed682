import type { Schema, SchemaIssue } from "./schema.ts";

/** An issue as the schema gave it, secrets and all, and where it was found. */
export interface Finding {
  readonly schema: Schema;
  readonly issue: SchemaIssue;
  /** The position of the argument; `undefined` for the result or the whole list. */
  readonly position: number | undefined;
  /** The argument, result or list. */
  readonly root: unknown;
  /** The keys from `root` down to the value. */
  readonly keys: readonly unknown[];
}

/** The value at `keys`, or the nearest one above it that can be reached. */
export function valueAt(root: unknown, keys: readonly unknown[]): unknown {
  let value = root;
  for (const key of keys) {
    if (value instanceof Map) value = value.get(key);
    else if (Object(value) !== value || value instanceof Set || Object(key) === key) break;
    else value = Object.getOwnPropertyDescriptor(value, key as PropertyKey)?.value;
  }
  return value;
}

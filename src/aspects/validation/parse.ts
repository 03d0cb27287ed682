import { andThen } from "../../support/values.ts";
import { isPromiseLike } from "../../core/values.ts";
import { isSchema, keysOf, type Schema, type SchemaIssue, type SchemaResult } from "./schema.ts";
import type { ArgumentSchemas } from "./types.ts";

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

/** Throws the error for these findings. */
export type Refuse = (findings: Finding[]) => never;

/** Gives the parsed arguments to `accept`. It returns a promise only where a schema does. */
export function parseArguments(
  schemas: ArgumentSchemas,
  args: readonly unknown[],
  accept: (parsed: unknown[]) => void,
  refuse: Refuse,
): unknown {
  if (isSchema(schemas)) return parseList(schemas, args, accept, refuse);
  return andThen(runAll(schemas, args), (results) => {
    const parsed = [...args];
    let findings: Finding[] | undefined;
    results.forEach((result, position) => {
      if (!result) return;
      if (result.issues) {
        const place = { schema: schemas[position]!, position, root: args[position] };
        const found = Array.from(
          result.issues,
          (issue) => ({ ...place, issue, keys: keysOf(issue) }),
        );
        findings = (findings ?? []).concat(found);
      } else if (position < args.length || result.value !== undefined) {
        // An argument that was left out stays left out, unless the schema has a default.
        parsed[position] = result.value;
      }
    });
    if (findings) refuse(findings);
    accept(parsed);
  });
}

function runAll(
  schemas: readonly (Schema | undefined)[],
  args: readonly unknown[],
): (SchemaResult | undefined)[] | Promise<(SchemaResult | undefined)[]> {
  const results = [];
  try {
    for (const schema of schemas) {
      results.push(schema?.["~standard"].validate(args[results.length]));
    }
  } catch (error) {
    // The caller gets this error, so nobody would wait for the schemas that have started.
    void Promise.allSettled(results);
    throw error;
  }
  return results.some(isPromiseLike) ? Promise.all(results) : results as SchemaResult[];
}

function parseList(
  schema: Schema,
  args: readonly unknown[],
  accept: (parsed: unknown[]) => void,
  refuse: Refuse,
): unknown {
  return andThen(schema["~standard"].validate([...args]), (result) => {
    if (result.issues) {
      refuse(Array.from(result.issues, (issue) => {
        const keys = keysOf(issue);
        const [position] = keys;
        return typeof position === "number"
          ? { schema, issue, position, root: args[position], keys: keys.slice(1) }
          : { schema, issue, position: undefined, root: args, keys };
      }));
    }
    if (!Array.isArray(result.value)) {
      throw new TypeError(
        "Cannot validate: one schema for all arguments must give an array. " +
          "For the first argument alone, write args: [schema]",
      );
    }
    // valibot's tuple drops the items that it does not know.
    accept([...result.value, ...args.slice(result.value.length)]);
  });
}

/** The parsed result, or a promise of it where the schema is async. */
export function parseResult(schema: Schema, root: unknown, refuse: Refuse): unknown {
  return andThen(schema["~standard"].validate(root), (result) =>
    result.issues
      ? refuse(Array.from(
        result.issues,
        (issue) => ({ schema, issue, position: undefined, root, keys: keysOf(issue) }),
      ))
      : result.value);
}

// Knows the SQL builders of Drizzle, Kysely and TypeORM by their shape. Those of knex and Prisma
// are thenables from the start, and need no more.
import { isObject, type Key, readSafely } from "./values.ts";

/** Such as "PgInsertBuilder". */
const drizzleKindOf = (value: object): unknown =>
  "dialect" in value && readSafely(value.constructor, Symbol.for("drizzle:entityKind"));

/** Whether `value` is a query that cannot be awaited: not yet, or only through `.execute()`. */
export function isQueryBuilder(value: unknown): boolean {
  if (!isObject(value)) return false;
  if ("execute" in value) return "toOperationNode" in value || "expressionMap" in value;
  const kind = drizzleKindOf(value);
  return !!kind && /(Insert|Update|Select)Builder$/.test(kind as string);
}

/** Drizzle's ways to run a query on a synchronous SQLite driver. */
export const runningMethods: Key[] = ["run", "all", "get", "values", "sync"];

/** A query that is prepared, batched or made part of another will not run by itself. */
const handingOver: Key[] = [
  "prepare",
  "_prepare",
  "compile",
  "as",
  "getSQL",
  "getQuery",
  "toOperationNode",
];

/** Whether there is no more to wait for, once the method `key` of a query has given a plain value. */
export function endsQuery(query: object, key: Key): boolean {
  return (runningMethods.includes(key) || handingOver.includes(key)) &&
    (isQueryBuilder(query) || !!drizzleKindOf(query));
}

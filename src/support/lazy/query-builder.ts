// Knows the SQL builders of Drizzle, Kysely and TypeORM by their shape. Those of knex and Prisma
// are thenables from the start, and need no more.
import { isString, type Key, type Members, readSafely } from "../../core/values.ts";

/** Such as "PgInsertBuilder". */
const drizzleKindOf = (value: Members): unknown =>
  value.dialect && readSafely(value.constructor, Symbol.for("drizzle:entityKind"));

/** Whether `value` is a query that cannot be awaited: not yet, or only through `.execute()`. */
export function isQueryBuilder(value: unknown): boolean {
  const query = value as Members | undefined;
  if (query?.execute) return "toOperationNode" in query || "expressionMap" in query;
  const kind = query && drizzleKindOf(query);
  return isString(kind) && /(Insert|Update|Select)Builder$/.test(kind);
}

/** The ways to start a query of knex, Drizzle, Kysely, TypeORM, Prisma, Mongoose or postgres.js. */
export const startingMethods: Key[] = [
  "then",
  "catch",
  "finally",
  "exec",
  "execute",
  "executeTakeFirst",
  "executeTakeFirstOrThrow",
  "getOne",
  "getOneOrFail",
  "getMany",
  "getManyAndCount",
  "getCount",
  "getExists",
  "getRawOne",
  "getRawMany",
  "getRawAndEntities",
  "stream",
  "pipe",
  "cursor",
  "asCallback",
  Symbol.asyncIterator,
];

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
export function endsQuery(query: Members, key: Key): boolean {
  return (runningMethods.includes(key) || handingOver.includes(key)) &&
    (isQueryBuilder(query) || isString(drizzleKindOf(query)));
}

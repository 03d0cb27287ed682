// On SQLite, Drizzle runs even a query that is awaited in one sync step, which could only be refused
// while another call has the connection. But its caller gets a promise, and so it can wait.
import { type Callable, define, isPromiseLike } from "../../../core/values.ts";
import type { Route } from "./route.ts";

/** The methods that lead from the database, or from one of its tables, to a query. */
const STEPS = [
  ...["with", "select", "selectDistinct", "insert", "update", "delete", "$count"],
  ...["from", "values", "set", "findMany", "findFirst", "execute"],
];

function replace(target: object, key: string, around: (proceed: () => unknown) => unknown): void {
  const method = (target as Record<string, Callable | undefined>)[key];
  if (typeof method !== "function") return;
  define(target, key, (...args: unknown[]) => around(() => method.apply(target, args)));
}

/** Sees that each query that is built from `start` waits for its turn when it is awaited. */
function follow(start: unknown, route: Route<unknown>): unknown {
  const builder = start as object;
  const isQuery = isPromiseLike(builder);
  if (isQuery) replace(builder, "execute", (execute) => route.whenFree(execute));
  for (const key of isQuery ? ["prepare"] : STEPS) {
    replace(builder, key, (step) => follow(step(), route));
  }
  return builder;
}

/** Changes the database in place. */
export function letQueriesWait(
  db: { readonly session: object; readonly query: Record<string, object> },
  route: Route<unknown>,
): void {
  for (const start of [db, ...Object.values(db.query)]) follow(start, route);
  replace(db.session, "count", (count) => route.whenFree(count));
}

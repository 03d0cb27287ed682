// On SQLite, Drizzle runs even a query that is awaited in one sync step, which could only be refused
// while another call has the connection. But its caller gets a promise, and so it can wait.
import { isPromiseLike } from "../../../core/values.ts";
import { patchMethods } from "../../../support/patch.ts";
import type { Route } from "./route.ts";

/** The methods that lead from the database, or from one of its tables, to a query. */
const STEPS = [
  ...["with", "select", "selectDistinct", "insert", "update", "delete", "$count"],
  ...["from", "values", "set", "findMany", "findFirst", "execute"],
];

function waitIn(target: object, key: string, route: Route<unknown>): void {
  patchMethods(target, [key], (run, _, args) => route.whenFree(() => run.apply(target, args)));
}

/** Makes each query that is built from `start` wait for its turn when it is awaited. */
function follow(start: unknown, route: Route<unknown>): unknown {
  const builder = start as object;
  const isQuery = isPromiseLike(builder);
  if (isQuery) waitIn(builder, "execute", route);
  const steps = isQuery ? ["prepare"] : STEPS;
  patchMethods(builder, steps, (step, _, args) => follow(step.apply(builder, args), route));
  return builder;
}

/** Changes the database in place. */
export function letQueriesWait(
  db: { readonly session: object; readonly query: Record<string, object> },
  route: Route<unknown>,
): void {
  for (const start of [db, ...Object.values(db.query)]) follow(start, route);
  waitIn(db.session, "count", route);
}

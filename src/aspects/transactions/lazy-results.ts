// Results that do their work later than the transaction of the method that returns them.
import type { Runner } from "../../core/internal.ts";
import { bindLazyWork } from "../../support/lazy/mod.ts";
import { currentScopes, inScopes, originalScopes, Scope } from "./scope.ts";

/** The generator may yield what it has, but its body would find no transaction and use the pool. */
export function fenceGenerator(generator: object, runner: unknown, label: string): void {
  const spent = new Scope(runner);
  spent.end(true);
  spent.fence = `the generator that ${label} returned runs after the commit. ` +
    `Do that work in the method, or in a transactional call`;
  bindLazyWork(generator, {
    run: (step) => inScopes([...currentScopes(), spent], step),
    captureCaller,
  });
}

/**
 * A query of Drizzle, knex or Prisma is sent when it is awaited, and so would join the transaction of
 * whoever awaits it. This keeps it outside, and so it does a generator or an Observable.
 */
export const keepOutside = (result: unknown): unknown =>
  bindLazyWork(result, { run: (work) => inScopes([], work), captureCaller });

function captureCaller(): Runner {
  const scopes = originalScopes();
  return (work) => inScopes(scopes, work);
}

import { type Background, inBackground } from "../../core/mod.ts";
import { nameOf } from "../../core/values.ts";
import { withName } from "../../support/values.ts";
import { ensureFunction, outsideTransaction } from "./current.ts";
import { allCommitted, currentScopes, inScopes, type Scope } from "./scope.ts";

// `then` keeps the async context in which it was called, which is the publisher's.
function defer(scopes: readonly Scope[], onCommit: boolean, work: () => unknown): Background {
  return inBackground(
    allCommitted(scopes).then((committed) => committed === onCommit && inScopes([], work)),
  );
}

/**
 * Wraps a listener so that it runs after the current transaction commits, and not after a rollback.
 * Outside a transaction it runs at once. `bus.drain()` waits for a deferred call, and its errors go
 * to the bus's `onError`.
 *
 * @remarks A deferred call runs in the publisher's context, outside any transaction, and
 * `bus.publish()` does not wait for it. With transactions open on two databases, both must commit.
 * The call events of the method that begins a transaction are outside it: `return` comes after the
 * commit, and `throw` after the rollback.
 *
 * @example
 * ```ts
 * import { createBus } from "callweave";
 * import { afterCommit } from "callweave/transactions";
 *
 * const bus = createBus<{ "order.placed": { id: number } }>();
 * bus.on("order.placed", afterCommit(({ id }) => console.log(`Ship order ${id}`)));
 * bus.emit("order.placed", { id: 1 });
 * ```
 */
export function afterCommit<Args extends unknown[], Result>(
  listener: (...args: Args) => Result,
): (...args: Args) => Result | Background {
  ensureFunction(listener, "listen after a commit", "the listener");
  return withName(nameOf(listener), (...args: Args) => {
    const scopes = currentScopes();
    const work = (): Result => listener(...args);
    return scopes.length ? defer(scopes, true, work) : outsideTransaction(work);
  });
}

/**
 * Like {@link afterCommit}, but the listener runs only after the current transaction has failed to
 * commit.
 *
 * @example
 * ```ts
 * import { createBus } from "callweave";
 * import { afterRollback } from "callweave/transactions";
 *
 * const bus = createBus<{ "file.uploaded": { path: string } }>();
 * bus.on("file.uploaded", afterRollback(({ path }) => console.log(`Remove ${path}`)));
 * ```
 */
export function afterRollback<Args extends unknown[]>(
  listener: (...args: Args) => unknown,
): (...args: Args) => Background | undefined {
  ensureFunction(listener, "listen after a rollback", "the listener");
  return withName(nameOf(listener), (...args: Args) => {
    const scopes = currentScopes();
    return scopes.length ? defer(scopes, false, () => listener(...args)) : undefined;
  });
}

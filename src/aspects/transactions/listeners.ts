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
 * Makes a listener wait for the commit of the transaction in which its event is emitted, and drops
 * the event on a rollback. Outside a transaction it is called at once. A deferred call runs in the
 * publisher's context but in no transaction; `bus.drain()` waits for it and `bus.publish()` does not.
 *
 * With transactions on two databases open, the event needs both commits. The call events of the
 * method that begins a transaction are outside it: `return` comes after the commit, and `throw` after
 * the rollback. A failure of a deferred call goes to the bus's `onError`.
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
 * Makes a listener run only if the transaction in which its event is emitted fails to commit, once
 * that is over. Outside a transaction it is never called. It is deferred as by {@link afterCommit}.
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

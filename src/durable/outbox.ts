import { allCommitted, currentScopes, type Scope } from "../transactions/internal.ts";
import { inBackground } from "../core/mod.ts";
import { directWriter } from "./direct-writer.ts";
import { cannotStore, seal, type StoredEvent } from "./envelope.ts";
import { holdDelivery } from "./origin.ts";
import type { Queue } from "./queue.ts";
import { type Adapt, transactionWriter } from "./transaction-writer.ts";

/** The publisher's side of one listener. */
export interface Outbox {
  /** Returns what a bus listener should. With `isFact`, the event also outlasts a rollback. */
  store(event: StoredEvent, isFact?: boolean): unknown;
  /** Asks the user's filter, if there is one. Its failure is a failure to store. */
  wants<Args extends unknown[]>(
    filter: ((...args: Args) => unknown) | undefined,
    args: Args,
  ): boolean;
  /** Whether `scope` may be in pg-boss's database. */
  isHome(scope: Scope): boolean;
}

interface Surroundings {
  readonly runner?: unknown;
  readonly adapt?: Adapt;
  /** Has `stop` wait for the work. */
  track(work: Promise<unknown>): void;
}

/** The bus keeps a listener's error from the publisher, who would commit without the event. */
function failTransactions(cause: Error): never {
  for (const scope of currentScopes()) {
    if (scope.state === "open") scope.veto ??= { reason: cause.message, cause };
  }
  throw cause;
}

export function createOutbox(queue: Queue, { runner, adapt, track }: Surroundings): Outbox {
  const writeNow = directWriter(queue);
  const writeIn = transactionWriter(queue, adapt);
  const isHome = (scope: Scope): boolean => !runner || scope.runner === runner;

  function route(
    event: StoredEvent,
    scopes: readonly Scope[],
    isFact: boolean,
  ): Promise<unknown> | undefined {
    const envelope = seal(event, queue.listener, queue.settings.maxBytes);
    if (!scopes.length) return writeNow(envelope);
    const [home, another] = scopes.filter(isHome);
    if (another) {
      throw new Error(
        `${cannotStore(event.type, queue.listener)}: several transactions are open. ` +
          `Pass createDurable the runner of the one that pg-boss is in`,
      );
    }
    const isInside = home?.state === "open";
    if (isInside) writeIn(home, envelope);
    if (isInside && !isFact) return;
    return allCommitted(home ? [home] : scopes).then((committed) => {
      if (committed ? !isInside : isFact) return writeNow(envelope);
    });
  }

  return {
    isHome,
    wants(filter, args): boolean {
      try {
        return !filter || Boolean(filter(...args));
      } catch (cause) {
        const message = `Cannot store an event for "${queue.listener}": its filter threw`;
        failTransactions(new Error(message, { cause }));
      }
    },
    store(event, isFact = false): unknown {
      const scopes = currentScopes();
      try {
        const stored = route(event, scopes, isFact);
        if (!stored) return;
        track(stored);
        holdDelivery(stored);
        return scopes.length ? inBackground(stored) : stored;
      } catch (cause) {
        failTransactions(cause as Error);
      }
    },
  };
}

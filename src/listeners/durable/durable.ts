import * as v from "valibot";
import type { Bus, Pointcut, Undo } from "../../core/mod.ts";
import { check, optionsOf, refusal } from "../../support/options/mod.ts";
import { describeError } from "../../support/errors/mod.ts";
import { settingsFor } from "../../support/snapshot/internal.ts";
import { currentTransactions, outsideTransaction } from "../../aspects/transactions/internal.ts";
import { discard, listDeadLetters, redrive } from "./dead-letters.ts";
import type { DeliveredListeners } from "./delivered.ts";
import { isDelivering } from "./event-context.ts";
import {
  type DurableListenerOptions,
  type DurableOptions,
  readListenerOptions,
  readOptions,
  type Report,
} from "./options.ts";
import { findOrphans, watchOrphans } from "./orphans.ts";
import { pendingBytes } from "./pending-bytes.ts";
import { createRegistry } from "./registry.ts";
import { type CallOptions, callSubscription, eventSubscription } from "./subscriptions.ts";
import type { Durable } from "./types.ts";

const ADDING = "add a durable listener";

function checkEventListener(type: unknown, listener: unknown): void {
  if (typeof type !== "string") throw refusal(ADDING, "the event type must be a string", type);
  if (type.startsWith("call:")) throw refusal(ADDING, "call events need durable.onCall", type);
  check(ADDING, v.function(), listener, { name: "the listener" });
}

function checkCallListeners(listeners: unknown): void {
  const callback = v.optional(v.function());
  const schema = v.pipe(
    optionsOf({ start: callback, return: callback, throw: callback }),
    v.check((given) => Object.values(given).some(Boolean), "it needs start, return or throw"),
  );
  check(ADDING, schema, listeners, { name: "the listeners" });
}

/**
 * Makes listeners whose events survive a crash. Inside `transactional` an event is stored in that
 * transaction. A worker, in this process or another, delivers it at least once.
 *
 * @example
 * ```ts
 * import { PGlite } from "@electric-sql/pglite";
 * import { createBus } from "callweave";
 * import { createDurable } from "callweave/durable";
 * import { fromPglite, PgBoss } from "pg-boss";
 *
 * const db = new PGlite(); // Give it a folder to keep events across restarts.
 * const boss = new PgBoss({ db: fromPglite(db), backend: "pglite" });
 * const bus = createBus<{ "order.placed": { id: number } }>();
 * const durable = createDurable({ boss, bus });
 * durable.on("order.placed", ({ id }) => console.log(`Ship order ${id}`), { name: "shipping" });
 * await durable.start();
 *
 * await bus.publish("order.placed", { id: 1 }); // stored
 * await durable.drain(); // delivered
 *
 * await durable.stop();
 * await boss.stop();
 * await db.close();
 * ```
 */
export function createDurable<Events extends object, Transaction = never>(
  options: DurableOptions<Bus<Events>, Transaction>,
): Durable<Events>;
export function createDurable(options: DurableOptions<Bus>): unknown {
  const defaults = readOptions(options);
  const { boss, bus, onError = (error, source) => console.error(describeError(error), source) } =
    options;
  const report: Report = async (error, source) => {
    try {
      await onError(error, source);
    } catch (failure) {
      console.error(describeError(failure), describeError(error));
    }
  };
  // With no listener for it, a lost connection would end the process.
  if (!boss.listenerCount("error")) {
    boss.on("error", (error) => boss.listenerCount("error") === 1 && report(error, {}));
  }
  const registry = createRegistry(options, pendingBytes(defaults.maxPendingBytes), report);
  let watch: ReturnType<typeof watchOrphans> | undefined;

  const prepared = <Result>(work: () => Promise<Result>): Promise<Result> =>
    registry.prepare().then(work);
  const orphans: Durable["orphans"] = () =>
    prepared(() => findOrphans(boss, (name) => registry.members.has(name)));

  function ensureOutside(action: string): void {
    if (!currentTransactions().some(({ isOpen }) => isOpen)) return;
    throw new Error(`Cannot ${action} inside a transaction: it would wait for that to end`);
  }

  function ensureFreeToWait(action: string): void {
    ensureOutside(action);
    if (!isDelivering()) return;
    throw new Error(`Cannot ${action} inside one of them: it would wait for itself`);
  }

  return {
    on(type: string, listener: () => unknown, given: DurableListenerOptions<unknown[]>): Undo {
      checkEventListener(type, listener);
      const settings = readListenerOptions(given, defaults);
      return registry.add(eventSubscription(bus, type, listener, given), given, settings);
    },

    onCall(
      source: object,
      pointcut: Pointcut,
      listeners: DeliveredListeners,
      given: CallOptions,
    ): Undo {
      checkCallListeners(listeners);
      const settings = readListenerOptions(given, defaults, ["redact"]);
      // Refuses a bad `redact` now, and not at each call.
      settingsFor({ redact: given.redact });
      return registry.add(callSubscription(source, pointcut, listeners, given), given, settings);
    },

    async start(given: { work?: boolean } = {}): Promise<void> {
      const schema = optionsOf({ work: v.optional(v.boolean("must be true or false"), true) });
      const { work } = check("start durable listeners", schema, given, { name: "the options" });
      ensureOutside("start durable listeners");
      if (work) watch ??= watchOrphans(orphans, report);
      await outsideTransaction(() => registry.start(work ? "worker" : "publisher"));
      await watch?.checked;
    },

    async stop(): Promise<void> {
      ensureFreeToWait("stop durable listeners");
      const checked = watch?.stop();
      watch = undefined;
      await Promise.all([registry.stop(), checked]);
    },

    async drain(): Promise<void> {
      ensureFreeToWait("drain durable listeners");
      for (let wasBusy = true; wasBusy;) {
        await bus.drain();
        const drained = [...registry.members.values()].map(({ worker }) => worker?.drain());
        wasBusy = (await Promise.all(drained)).includes(true);
      }
    },

    ...{
      deadLetters: (query = {}) => prepared(() => listDeadLetters(boss, query)),
      redrive: (selection = {}) => prepared(() => redrive(boss, selection)),
      discard: (ids) => prepared(() => discard(boss, ids)),
      orphans,
    } satisfies Partial<Durable>,
  };
}

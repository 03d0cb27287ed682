import * as v from "valibot";
import type { Bus, Pointcut, Undo } from "../../core/mod.ts";
import { check, optionsOf, refusal } from "../../support/options/mod.ts";
import { describeError } from "../../support/errors/mod.ts";
import { settingsFor } from "../../support/snapshot/internal.ts";
import { currentTransactions, outsideTransaction } from "../../aspects/transactions/internal.ts";
import { discard, listDeadLetters, redrive } from "./dead-letters.ts";
import type { DeliveredListeners } from "./delivered.ts";
import { errorIn } from "./envelope.ts";
import { isDelivering } from "./event-context.ts";
import type { DurableProbe } from "./internal.ts";
import { Link } from "./link.ts";
import { callListener, type CallOptions, eventListener } from "./listeners.ts";
import {
  type DurableListenerOptions,
  type DurableOptions,
  listenerName,
  readListenerOptions,
  readOptions,
  type Report,
} from "./options.ts";
import { watchOrphans } from "./orphans.ts";
import { createOutbox } from "./outbox.ts";
import { createRegistry } from "./registry.ts";
import type { Durable } from "./types.ts";

const ADDING = "add a durable listener";

function checkEventListener(topics: unknown, listener: unknown): void {
  for (const type of Array.isArray(topics) && topics.length ? topics : [topics]) {
    if (typeof type !== "string") {
      throw refusal(ADDING, "the event type must be a string, or a list of them", type);
    }
    if (type.startsWith("call:")) throw refusal(ADDING, "call events need durable.onCall", type);
  }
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

function probeOf(link: Link, poll: () => unknown): DurableProbe {
  return {
    get observer(): DurableProbe["observer"] {
      return link.observer;
    },
    set observer(observer) {
      link.observer = observer;
    },
    async undelivered(prefix) {
      const jobs = await (await link.open()).tagged(prefix);
      if (jobs.length) await poll();
      return jobs.map(({ tag, listener, output, isDelayed }) =>
        output
          ? { tag, listener, state: "failed", error: errorIn(output) }
          : { tag, listener, state: isDelayed ? "delayed" : "due" }
      );
    },
  };
}

/**
 * Creates durable listeners for a bus. Events are stored in the database for each subscriber,
 * inside the publisher's transaction if there is one. A worker in any process delivers each at
 * least once.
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
  const link = new Link(options, report);
  const registry = createRegistry(bus, link, createOutbox(link, defaults, options.runner));
  let watch: ReturnType<typeof watchOrphans> | undefined;

  const orphans: Durable["orphans"] = async () =>
    (await (await link.open()).orphans()).filter(({ listener }) => !registry.has(listener));

  /** Tells how many letters have gone, and wakes their listeners. */
  function released(listeners: string[]): number {
    link.notify(listeners);
    return listeners.length;
  }

  function ensureOutside(action: string): void {
    if (!currentTransactions().some(({ isOpen }) => isOpen)) return;
    throw new Error(`Cannot ${action} inside a transaction: it would wait for that to end`);
  }

  function ensureFreeToWait(action: string): void {
    ensureOutside(action);
    if (!isDelivering()) return;
    throw new Error(`Cannot ${action} inside one of them: it would wait for itself`);
  }

  const durable = {
    on(
      type: string | string[],
      listener: () => unknown,
      given: DurableListenerOptions<unknown[]>,
    ): Undo {
      checkEventListener(type, listener);
      const settings = readListenerOptions(given, options, "events");
      return registry.add(eventListener(bus, type, listener, given), given, settings);
    },

    onCall(
      source: object,
      pointcut: Pointcut,
      listeners: DeliveredListeners,
      given: CallOptions,
    ): Undo {
      checkCallListeners(listeners);
      const settings = readListenerOptions(given, options, "calls");
      // Refuses a bad `redact` now, and not at each call.
      settingsFor({ redact: given.redact });
      return registry.add(callListener(source, pointcut, listeners, given), given, settings);
    },

    async start(given: { work?: boolean } = {}): Promise<void> {
      const schema = optionsOf({ work: v.optional(v.boolean("must be true or false"), true) });
      const { work } = check("start durable listeners", schema, given, { name: "the options" });
      ensureOutside("start durable listeners");
      await outsideTransaction(() => registry.start(work ? "worker" : "publisher"));
      if (registry.workers) watch ??= watchOrphans(orphans, report);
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
        wasBusy = await registry.workers?.drain() ?? false;
      }
    },

    ...{
      async unsubscribe(name): Promise<boolean> {
        check("unsubscribe", listenerName(), name, { name: "the listener's name" });
        return await (await link.open()).unsubscribe(name);
      },
      deadLetters: async (query = {}) => listDeadLetters(await link.open(), query),
      redrive: async (selection = {}) => released(await redrive(await link.open(), selection)),
      discard: async (ids) => released(await discard(await link.open(), ids)),
      orphans,
    } satisfies Partial<Durable>,
  };
  const probe = probeOf(link, () => registry.workers?.poll());
  return Object.defineProperty(durable, "~probe", { value: probe });
}

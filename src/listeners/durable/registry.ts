// The durable listeners of one process: adding, starting and stopping them.
import { sharedState, undoable } from "../../core/internal.ts";
import type { Bus, Undo } from "../../core/mod.ts";
import { outsideTransaction } from "../../aspects/transactions/internal.ts";
import { sleep } from "../../support/backoff.ts";
import { isPassingFailure } from "../../support/errors/mod.ts";
import { checkTransaction, type Consumer, transactionsOn } from "./deliver.ts";
import { type Link, untilDone } from "./link.ts";
import { type Listener, storingFor } from "./listeners.ts";
import type { DurableListenerOptions, Settings } from "./options.ts";
import type { Outbox } from "./outbox.ts";
import type { Recipient } from "./outgoing.ts";
import { covers, isCallType, rowOf } from "./subscriptions.ts";
import { startWorkers, type Workers } from "./workers.ts";

const REOPEN_AFTER_MS = 500;

/** What this process does for its listeners. */
export type Role = "publisher" | "worker";

interface Member extends Consumer, Recipient {
  subscribe(): Promise<void>;
  undo(): void;
}

export interface Registry {
  readonly workers: Workers | undefined;
  has(name: string): boolean;
  add(listener: Listener, options: DurableListenerOptions<never>, settings: Settings): Undo;
  start(role: Role): Promise<void>;
  stop(): Promise<void>;
}

/** For each bus and database, what stores the events. It tells whether it could give up its place. */
const publishers = /* @__PURE__ */ sharedState(
  "durable.publishers",
  new WeakMap<Bus, Map<string, () => boolean>>(),
);

export function createRegistry(bus: Bus, link: Link, outbox: Outbox): Registry {
  const { boss, directory, report } = link;
  const members = new Map<string, Member>();
  let role: Role | undefined;
  let workers: Workers | undefined;
  link.wake = (names) => workers?.wake(names);

  // Any event may have a subscriber in another process. Those here store their own.
  function broadcast(type: unknown, payload: unknown): unknown {
    if (typeof type !== "string" || isCallType(type)) return;
    const except = [];
    for (const [name, { subscription }] of members) {
      if (covers(subscription, type)) except.push(name);
    }
    return outbox.broadcast(type, payload, except);
  }
  const elsewhere = () => directory.known.all.filter(({ name }) => !members.has(name));
  const stopBroadcasting = bus.on("*", storingFor(broadcast, elsewhere));

  function leaveBus(): boolean {
    if (role) return false;
    stopBroadcasting();
    for (const { undo } of members.values()) undo();
    return true;
  }

  /** Two on one bus and database would each store every event. One that has stopped gives way. */
  function claimBus(database: string): void {
    const byDatabase = publishers.get(bus) ?? new Map<string, () => boolean>();
    const other = byDatabase.get(database);
    if (!other || other === leaveBus || other()) {
      return void publishers.set(bus, byDatabase.set(database, leaveBus));
    }
    role = undefined;
    leaveBus();
    throw new Error(
      "Cannot start durable listeners: another createDurable stores the events of this bus in " +
        "this database. Add the listeners to that one",
    );
  }

  function stopWorkers(): void {
    if (workers) link.track(workers.stop());
    workers = undefined;
  }

  boss.on("stopped", () => {
    link.isStopped = true;
    role = undefined;
    stopWorkers();
  });

  async function open(member: Member): Promise<void> {
    const { name } = member.subscription;
    const needsWorker = (): boolean =>
      role === "worker" && !workers?.has(name) && members.get(name) === member;
    const tables = await link.open();
    if (needsWorker()) await checkTransaction(member, tables);
    await member.subscribe();
    if (needsWorker()) await tables.updateQueue(name, member.settings);
    if (needsWorker()) (workers ??= startWorkers(link)).add(member);
  }

  /** Nobody awaits a listener that is added after the start, so nobody else would try again. */
  async function openLate(member: Member): Promise<void> {
    const { name } = member.subscription;
    for (let attempt = 1; role && members.get(name) === member; attempt++) {
      try {
        return await open(member);
      } catch (error) {
        const isPassing = isPassingFailure(error);
        if (attempt === 1 || !isPassing) report(error, { listener: name });
        if (!isPassing) return;
        await sleep(REOPEN_AFTER_MS);
      }
    }
  }

  async function start(): Promise<void> {
    await boss.start();
    link.isStopped = false;
    const tables = await link.open();
    claimBus(await tables.identity());
    if (role !== "worker") stopWorkers();
    for (const member of members.values()) await open(member);
    await Promise.all([directory.read(tables), workers?.renew(), workers?.listening]);
  }

  return {
    get workers(): Workers | undefined {
      return workers;
    },
    has: (name) => members.has(name),

    add({ subscription, listen, accept }, { name, signal, transaction }, settings): Undo {
      if (members.has(name)) {
        throw new TypeError(`Cannot add the durable listener "${name}": the name is taken`);
      }
      // Refuses topics that are too long now, and not at the start.
      rowOf(subscription);
      async function subscribe(): Promise<void> {
        await directory.subscribe(await link.open(), subscription, settings);
        member.isReady = true;
      }
      const member = {
        subscription,
        accept,
        settings,
        inTransaction: transaction && transactionsOn(transaction, name, link),
        isReady: false,
        subscribe,
        prepare: untilDone(subscribe),
        undo: (): void => undo(),
      };
      const undo = undoable(signal, () => {
        const stopListening = listen(outbox.for(member, settings));
        members.set(name, member);
        if (role) link.track(outsideTransaction(() => openLate(member)));
        return () => {
          members.delete(name);
          stopListening();
          workers?.remove(name);
        };
      });
      return undo;
    },

    start(wanted): Promise<void> {
      role = wanted;
      return link.track(start());
    },

    stop(): Promise<void> {
      role = undefined;
      stopWorkers();
      return link.settle();
    },
  };
}

import { undoable } from "../../core/internal.ts";
import type { Undo } from "../../core/mod.ts";
import { isPassingFailure } from "../../support/errors/mod.ts";
import { outsideTransaction } from "../../aspects/transactions/internal.ts";
import type { DurableListenerOptions, DurableOptions, Report, Settings } from "./options.ts";
import { createOutbox } from "./outbox.ts";
import type { PendingBytes } from "./pending-bytes.ts";
import { createQueue, prepareDeadLetters, type Queue, untilDone } from "./queue.ts";
import type { Subscription } from "./subscriptions.ts";
import { startWorker, type Worker } from "./worker.ts";

const REOPEN_AFTER_MS = 500;

/** What this process does for its listeners. */
export type Role = "publisher" | "worker";

interface Member {
  readonly queue: Queue;
  readonly hear: Subscription["hear"];
  worker?: Worker;
}

/** The durable listeners of one process, by name. */
export interface Registry {
  readonly members: ReadonlyMap<string, Member>;
  /** Makes sure of pg-boss and the dead-letter queue. */
  prepare(): Promise<void>;
  add(subscription: Subscription, options: DurableListenerOptions<never>, settings: Settings): Undo;
  start(role: Role): Promise<void>;
  stop(): Promise<void>;
}

export function createRegistry(
  { boss, runner, adapt }: DurableOptions,
  pending: PendingBytes,
  report: Report,
): Registry {
  const members = new Map<string, Member>();
  const inFlight = new Set<Promise<unknown>>();
  const prepare = untilDone(() => prepareDeadLetters(boss));
  let role: Role | undefined;

  function track(work: Promise<unknown>): void {
    const forget = (): boolean => inFlight.delete(settled);
    const settled: Promise<unknown> = work.then(forget, forget);
    inFlight.add(settled);
  }

  function dismiss(member: Member): void {
    if (member.worker) track(member.worker.stop());
    member.worker = undefined;
  }

  async function open(member: Member): Promise<void> {
    const { queue, hear } = member;
    const needsWorker = (): boolean =>
      role === "worker" && !member.worker && members.get(queue.listener) === member;
    await queue.prepare();
    const { worker } = member;
    if (await worker?.isGone() && member.worker === worker) dismiss(member);
    if (needsWorker()) await queue.update();
    if (needsWorker()) member.worker = startWorker(boss, queue, hear, report);
    if (role !== "worker") dismiss(member);
    await member.worker?.started.catch((error) => {
      dismiss(member);
      throw error;
    });
  }

  /** Nobody awaits a listener that is added after the start, so nobody else would try again. */
  async function openLate(member: Member): Promise<void> {
    const { listener } = member.queue;
    for (let attempt = 1; role && members.get(listener) === member; attempt++) {
      try {
        return await open(member);
      } catch (error) {
        const isPassing = isPassingFailure(error);
        if (attempt === 1 || !isPassing) report(error, { listener });
        if (!isPassing) return;
        await new Promise((resume) => setTimeout(resume, REOPEN_AFTER_MS));
      }
    }
  }

  return {
    members,
    prepare,

    add({ listen, hear }, { name, signal }, settings): Undo {
      if (members.has(name)) {
        throw new TypeError(`Cannot add the durable listener "${name}": the name is taken`);
      }
      return undoable(signal, () => {
        const member: Member = { queue: createQueue({ boss, prepare }, name, settings), hear };
        const unsubscribe = listen(
          createOutbox(member.queue, { runner, adapt, pending, report, track }),
        );
        members.set(name, member);
        if (role) track(outsideTransaction(() => openLate(member)));
        return () => {
          members.delete(name);
          unsubscribe();
          dismiss(member);
        };
      });
    },

    async start(wanted): Promise<void> {
      role = wanted;
      const opened = boss.start().then(prepare).then(async () => {
        for (const member of members.values()) await open(member);
      });
      track(opened);
      await opened;
    },

    async stop(): Promise<void> {
      role = undefined;
      members.forEach(dismiss);
      while (inFlight.size) await Promise.all(inFlight);
    },
  };
}

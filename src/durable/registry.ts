import { outsideTransaction } from "../transactions/internal.ts";
import type { Undo } from "../core/mod.ts";
import type { Report } from "./deliver.ts";
import type { DurableListenerOptions, DurableOptions, Settings } from "./options.ts";
import { createOutbox } from "./outbox.ts";
import { createQueue, prepareDeadLetters, type Queue, untilDone } from "./queue.ts";
import type { Subscription } from "./subscribe-events.ts";
import { startWorker, type Worker } from "./worker.ts";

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

export function createRegistry({ boss, runner, adapt }: DurableOptions, report: Report): Registry {
  const members = new Map<string, Member>();
  const pending = new Set<Promise<unknown>>();
  const prepare = untilDone(() => prepareDeadLetters(boss));
  let role: Role | undefined;

  function track(work: Promise<unknown>): void {
    const forget = (): boolean => pending.delete(settled);
    const settled: Promise<unknown> = work.then(forget, forget);
    pending.add(settled);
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
    if (needsWorker()) await queue.update();
    if (needsWorker()) member.worker = startWorker(boss, queue, hear, report);
    if (role !== "worker") dismiss(member);
    await member.worker?.started.catch((error) => {
      dismiss(member);
      throw error;
    });
  }

  return {
    members,
    prepare,

    add({ listen, hear }, { name, signal }, settings): Undo {
      if (members.has(name)) {
        throw new TypeError(`Cannot add the durable listener "${name}": the name is taken`);
      }
      const member: Member = { queue: createQueue({ boss, prepare }, name, settings), hear };
      const unsubscribe = listen(createOutbox(member.queue, { runner, adapt, track }));
      members.set(name, member);
      function undo(): void {
        if (members.get(name) !== member) return;
        signal?.removeEventListener("abort", undo);
        members.delete(name);
        unsubscribe();
        dismiss(member);
      }
      signal?.addEventListener("abort", undo);
      if (signal?.aborted) undo();
      else if (role) {
        track(
          outsideTransaction(() => open(member)).catch((error) =>
            report(error, { listener: name })
          ),
        );
      }
      return Object.assign(undo, { [Symbol.dispose]: undo });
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
      while (pending.size) await Promise.all(pending);
    },
  };
}

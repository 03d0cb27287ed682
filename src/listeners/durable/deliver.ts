import { claimDelivery } from "../../support/context/internal.ts";
import { snapshot } from "../../support/snapshot/mod.ts";
import type { Boss, Job, Verdict } from "./boss.ts";
import type { Delivery } from "./delivered.ts";
import { asAscii, unseal } from "./envelope.ts";
import type { Report } from "./options.ts";
import { inOrigin } from "./event-context.ts";
import type { Queue } from "./queue.ts";
import type { Subscription } from "./subscriptions.ts";

/** Makes one attempt at each job of a batch, all at once, and tells of each end as it comes. */
export type Courier = (jobs: Job[], onEnd: (verdict: Verdict) => void) => Promise<Verdict[]>;

function isPermanent(error: unknown): boolean {
  try {
    return (error as { permanent?: unknown }).permanent === true;
  } catch {
    return false;
  }
}

export function createCourier(
  boss: Boss,
  { name, listener, settings: { timeoutMs, maxAttempts } }: Queue,
  hear: Subscription["hear"],
  report: Report,
): Courier {
  /** A job keeps the limit that it was stored with. */
  async function isLastAttempt({ id, retryCount }: Job): Promise<boolean> {
    const [stored] = await boss.findJobs(name, { id }).catch(() => []);
    return retryCount >= (stored?.retryLimit ?? maxAttempts - 1);
  }

  async function judge(job: Job, error: unknown, delivery?: Delivery): Promise<Verdict> {
    // As text, like the body: one character that is refused would fail the whole batch's statement.
    const output = { error: asAscii(JSON.stringify(snapshot(error) ?? null)) };
    const isFinal = isPermanent(error);
    report(error, { listener, delivery, isDeadLetter: isFinal || await isLastAttempt(job) });
    return { id: job.id, status: isFinal ? "deadletter" : "failed", output };
  }

  return async (jobs, onEnd) => {
    const aborts: ((error: Error) => void)[] = [];
    const timer = setTimeout(() => {
      const message = `Cannot deliver to "${listener}": it took over timeoutMs, ${timeoutMs}`;
      for (const abort of aborts) abort(new Error(message));
    }, timeoutMs);

    const verdicts = await Promise.all(jobs.map(async (job) => {
      let verdict: Verdict = { id: job.id, status: "completed" };
      let delivery: Delivery | undefined;
      try {
        const event = unseal(job.data);
        const { id, type, time, payload } = event;
        delivery = Object.freeze({ id, type, time, attempt: job.retryCount + 1 });
        // Or the first event that the listener emits could pass for this one.
        claimDelivery(delivery, payload);
        const work = inOrigin(event, listener, delivery, () => hear(type, payload));
        await new Promise((resolve, reject) => {
          aborts.push(reject);
          work.then(resolve, reject);
        });
      } catch (error) {
        verdict = await judge(job, error, delivery);
      }
      onEnd(verdict);
      return verdict;
    }));
    clearTimeout(timer);
    return verdicts;
  };
}

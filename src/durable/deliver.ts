import type { Background } from "../core/mod.ts";
import { snapshot } from "../snapshot/mod.ts";
import type { Job, Verdict } from "./boss.ts";
import type { Delivery } from "./delivered.ts";
import { unseal } from "./envelope.ts";
import type { FailureSource } from "./options.ts";
import { inOrigin } from "./origin.ts";
import type { Queue } from "./queue.ts";
import type { Subscription } from "./subscribe-events.ts";

/** Never throws. */
export type Report = (error: unknown, source: FailureSource) => void;

/** The event is forgotten when this resolves, so it covers work handed to `inBackground` too. */
async function finish(result: unknown): Promise<void> {
  const work = (await result as Partial<Background> | undefined)?.["~background"];
  if (work) await finish(work);
}

function within(timeoutMs: number, listener: string, work: Promise<void>): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      reject(new Error(`Cannot deliver to "${listener}": it took over timeoutMs, ${timeoutMs}`));
    }, timeoutMs);
    work.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}

function isPermanent(error: unknown): boolean {
  try {
    return (error as { permanent?: unknown }).permanent === true;
  } catch {
    return false;
  }
}

/** Makes one attempt at a job. It never rejects. */
export async function deliver(
  job: Job,
  { listener, settings }: Queue,
  hear: Subscription["hear"],
  report: Report,
): Promise<Verdict> {
  let delivery: Delivery | undefined;
  try {
    const event = unseal(job.data);
    const { id, type, time, payload } = event;
    delivery = Object.freeze({ id, type, time, attempt: job.retryCount + 1 });
    const work = inOrigin(event, listener, delivery, () => finish(hear(type, payload)));
    await within(settings.timeoutMs, listener, work);
    return { id: job.id, status: "completed" };
  } catch (error) {
    const isDeadLetter = isPermanent(error) || job.retryCount >= job.retryLimit;
    report(error, { listener, delivery, isDeadLetter });
    // As text, like the body: a NUL in a message would fail the statement for the whole batch.
    const output = { error: JSON.stringify(snapshot(error)) };
    return { id: job.id, status: isDeadLetter ? "deadletter" : "failed", output };
  }
}

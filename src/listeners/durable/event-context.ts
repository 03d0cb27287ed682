// The context that travels with an event, and what keeps listeners from feeding themselves.
import { sharedState } from "../../core/internal.ts";
import { outsideTransaction } from "../../aspects/transactions/internal.ts";
import { currentContext, withContext } from "../../support/context/mod.ts";
import type { Background } from "../../core/mod.ts";
import { currentScope, runInScope } from "../../support/context/internal.ts";
import type { CallSnapshot, SnapshotOptions } from "../../support/snapshot/mod.ts";
import type { Delivery } from "./delivered.ts";
import type { StoredEvent } from "./envelope.ts";
import { storedContext } from "./stored-context.ts";

export type Origin = Pick<StoredEvent, "context" | "causes">;

/** A delivery in progress. */
interface Attempt {
  readonly causes: readonly string[];
  readonly tag: string | undefined;
  /** The storing of the events that its listener has emitted. */
  readonly writes: Promise<unknown>[];
}

// Both marks are lifted when their work ends, since a timer or socket keeps a context for good.
const attempts = /* @__PURE__ */ sharedState("durable.attempts", new WeakMap<object, Attempt>());
const storing = /* @__PURE__ */ Symbol.for("callweave.storing");

const currentAttempt = (): Attempt | undefined => attempts.get(currentContext().delivery as object);
const currentCauses = (): readonly string[] => currentAttempt()?.causes ?? [];

export const currentTag = (): string | undefined => currentAttempt()?.tag;
export const isDelivering = (): boolean => currentAttempt() !== undefined;

/** An event is not forgotten until those that its listener emitted are stored. */
export function holdDelivery(write: Promise<unknown>): void {
  currentAttempt()?.writes.push(write);
}

export function currentOrigin(masking: SnapshotOptions = {}, call?: CallSnapshot): Origin {
  return { context: storedContext(currentContext(), masking, call), causes: currentCauses() };
}

/** The origin of a call, with the actor that its request may get before the call ends. */
export function followOrigin(masking: SnapshotOptions, call: CallSnapshot): () => Origin {
  const origin = currentOrigin(masking, call);
  const scope = currentScope();
  const atStart = scope?.context;
  return () =>
    scope?.context === atStart ? origin : {
      ...origin,
      context: runInScope(scope, () => currentOrigin(masking, call)).context,
    };
}

/**
 * Runs a listener in the publisher's context, with nothing of whatever started the worker. The
 * event is forgotten when this resolves, so it also waits for work handed to `inBackground`.
 */
export async function inOrigin(
  { context, causes }: Origin,
  { listener, tag }: { listener: string; tag: string | undefined },
  delivery: Delivery,
  work: () => unknown,
): Promise<void> {
  const hidden: Record<string, undefined> = {};
  for (const key in currentContext()) hidden[key] = undefined;
  const writes: Promise<unknown>[] = [];
  attempts.set(delivery, {
    causes: causes.includes(listener) ? causes : [...causes, listener],
    tag,
    writes,
  });
  try {
    let result = withContext({ ...hidden, ...context, delivery }, () => outsideTransaction(work));
    while (result) result = (await result as Partial<Background> | undefined)?.["~background"];
    for (const write of writes) await write;
  } finally {
    attempts.delete(delivery);
  }
}

/** Marks our own statements, in case the database client is itself advised. */
export function whileStoring<Result>(work: () => Promise<Result>): Promise<Result> {
  const mark = { isActive: true };
  const lift = (): boolean => mark.isActive = false;
  const done = withContext({ [storing]: mark }, work);
  done.then(lift, lift);
  return done;
}

export const isStoring = (): boolean =>
  (currentContext() as { [storing]?: { isActive: boolean } })[storing]?.isActive ?? false;

/** Whether a call made now would be an echo of the listener's own work. */
export const isEcho = (listener: string): boolean =>
  isStoring() || currentCauses().includes(listener);

// Follows events through the database to durable listeners. Each is stored with a tag, by which a
// worker in this process finds the recording, and the recording finds what is not yet delivered.
import { randomUUID } from "node:crypto";
import { sharedState } from "../../core/internal.ts";
import { readSafely } from "../../core/values.ts";
import type { DurableObserver, DurableProbe } from "../../listeners/durable/internal.ts";
import { positionsOn, type Recording, runAt } from "./recording.ts";
import { addDelivery, type Step } from "./steps.ts";

const tags = /* @__PURE__ */ sharedState("testing.tags", { prefix: "", count: 0 });

/** The open recordings of each durable. */
const observers = /* @__PURE__ */ sharedState(
  "testing.observers",
  new WeakMap<object, Set<Recording>>(),
);

const probeOf = (durable: unknown): DurableProbe => readSafely(durable, "~probe") as DurableProbe;

export const isDurable = (value: unknown): value is object => probeOf(value) !== undefined;

export function watchDurable(durable: object, recording: Recording): () => void {
  const recordings = observers.get(durable) ?? new Set();
  observers.set(durable, recordings.add(recording));
  const probe = probeOf(durable);
  probe.observer ??= observerOf(durable, recordings);
  return () => {
    recordings.delete(recording);
    if (recordings.size === 0) probe.observer = undefined;
  };
}

function observerOf(durable: object, recordings: Set<Recording>): DurableObserver {
  return {
    tag() {
      const positions = positionsOn(durable);
      if (positions.length === 0) return undefined;
      // Other processes may be running tests on the same database.
      const tag = `${tags.prefix ||= randomUUID()}/${++tags.count}`;
      for (const { recording, step } of positions) {
        // Deliveries belong under the event or call, and not under the listener that stores it.
        recording.tags.set(tag, step.isRoutine ? step.parent! : step);
      }
      return tag;
    },

    async deliver({ tag, listener }, attempt) {
      const positions = [...recordings].flatMap((recording) => {
        const origin = recording.tags.get(tag!);
        if (!origin) return [];
        recording.attempts.add(`${tag} ${listener}`);
        return { recording, step: addDelivery(origin, listener) };
      });
      const releases = positions.map(({ recording, step }) => recording.hold(step));
      try {
        // Even with no position: a worker that was started inside `observe` has that one's context.
        return await runAt(positions, attempt);
      } catch (error) {
        for (const { recording, step } of positions) recording.fail(step, error);
        throw error;
      } finally {
        for (const release of releases) release();
      }
    },
  };
}

/** Asks the database for the recording's undelivered events, and tells whether to wait for any. */
export async function hasDueDeliveries(recording: Recording): Promise<boolean> {
  if (recording.tags.size === 0) return false;
  const probes = [...recording.sources].filter(isDurable).map(probeOf);
  // The database's client may be advised, and these queries are no part of any observed work.
  const found = await runAt(
    [],
    () => Promise.all(probes.map((probe) => probe.undelivered(tags.prefix))),
  );
  const jobs = recording.undelivered = found.flat().filter(({ tag }) => recording.tags.has(tag));
  // Once a listener has failed, its other events may be stuck behind that one.
  const failed = new Set(jobs.flatMap(({ state, listener }) => state === "failed" ? listener : []));
  return jobs.some(({ state, listener }) => state === "due" && !failed.has(listener));
}

/** Adds a step for each undelivered event that no worker here has tried. Gives the due ones. */
export function addUndelivered(recording: Recording): Step[] {
  const due: Step[] = [];
  for (const { tag, listener, state, error } of recording.undelivered) {
    if (recording.attempts.has(`${tag} ${listener}`)) continue;
    const step = addDelivery(recording.tags.get(tag)!, listener);
    if (state === "failed") recording.fail(step, error);
    else step.note = state === "delayed" ? "delayed" : "no worker has delivered it";
    if (state === "due") due.push(step);
  }
  return due;
}

// What one `observe` has seen so far, and how the running code finds the recordings that it is in.
import { AsyncLocalStorage } from "node:async_hooks";
import { sharedState } from "../../core/internal.ts";
import type { Key } from "../../core/values.ts";
import type { DurableProbe } from "../../listeners/durable/internal.ts";
import { addStep, pathOf, showError, type Step } from "./steps.ts";
import type { ObservedCall } from "./types.ts";

/** Listeners that feed each other through promises let no timer fire, so the time limit cannot help. */
const maxEventsAndCalls = 100_000;

export class Recording {
  readonly root: Step = addStep(undefined, "the work itself");
  /** The buses and durables that it observes. */
  readonly sources: ReadonlySet<object>;
  readonly events: { type: Key; payload: unknown }[] = [];
  /** In the order of their start. `end` is missing until the call has finished. */
  readonly calls: { end?: ObservedCall }[] = [];
  readonly failures: { step: Step; error: unknown }[] = [];
  /** The work that it waits for in this process. */
  readonly pending: Set<{ step: Step; done: Promise<void> }> = new Set();
  /** The step that led to each stored event, by the tag that the event was stored with. */
  readonly tags: Map<string, Step> = new Map();
  /** The deliveries that a worker in this process has tried, by tag and listener. */
  readonly attempts: Set<string> = new Set();
  /** Those of the stored events that were not yet delivered when the database was last asked. */
  undelivered: Awaited<ReturnType<DurableProbe["undelivered"]>> = [];
  /** Work that outlives the observation still has it in its async context, and is ignored. */
  isOpen = true;
  readonly #giveUp: (reason: string) => void;

  constructor(sources: readonly object[], giveUp: (reason: string) => void) {
    this.sources = new Set(sources);
    this.#giveUp = giveUp;
  }

  /** Adds the step of an event or a call. */
  add(parent: Step, label: string): Step {
    const step = addStep(parent, label);
    if (this.events.length + this.calls.length > maxEventsAndCalls) {
      this.#giveUp(
        `it set off over ${maxEventsAndCalls} events and calls. Look for a loop at ${pathOf(step)}`,
      );
    }
    return step;
  }

  /** Waits for `step` until the returned function is called. */
  hold(step: Step): () => void {
    let release: () => void;
    const entry = { step, done: new Promise<void>((resolve) => release = resolve) };
    this.pending.add(entry);
    return () => {
      this.pending.delete(entry);
      release();
    };
  }

  fail(step: Step, error: unknown): void {
    if (!this.isOpen) return;
    step.note = `failed: ${showError(error)}`;
    this.failures.push({ step, error });
  }

  /** Lets go of the user's values, since a socket or timer that the work opened keeps this for good. */
  close(): void {
    this.isOpen = false;
    this.events.length = this.calls.length = this.failures.length = 0;
  }
}

/** Where the running code is in one recording. Under a nested `observe` it has several of these. */
export interface Position {
  readonly recording: Recording;
  readonly step: Step;
}

const shared = /* @__PURE__ */ sharedState<{ storage?: AsyncLocalStorage<readonly Position[]> }>(
  "testing.positions",
  {},
);

export const currentPositions = (): Position[] =>
  shared.storage?.getStore()?.filter(({ recording }) => recording.isOpen) ?? [];

/** The current positions in the recordings that observe this bus or durable. */
export const positionsOn = (source: object): Position[] =>
  currentPositions().filter(({ recording }) => recording.sources.has(source));

export const runAt = <Result>(positions: readonly Position[], work: () => Result): Result =>
  (shared.storage ??= new AsyncLocalStorage()).run(positions, work);

/** Runs `work` at these positions, and where it is now in any other recording. */
export function moveTo<Result>(positions: readonly Position[], work: () => Result): Result {
  if (positions.length === 0) return work();
  const others = currentPositions()
    .filter((each) => !positions.some(({ recording }) => recording === each.recording));
  return runAt([...others, ...positions], work);
}

// One run of a method, whose result equal calls wait for.
import { sharedState } from "../../core/internal.ts";
import type { Call } from "../../core/mod.ts";
import { AsyncLocalStorage } from "../../support/host/mod.ts";
import { maxTimerMs } from "../../support/options/mod.ts";
import type { Hit } from "./result-store.ts";
import { signalsOf } from "./signals.ts";

/** What a waiting call does next: take the result or error, ask the cache again, or run the method. */
export type Ending = Hit | { readonly error: unknown } | "retry" | "run";

/** A node in the graph of who waits for whom. It is small, since a timer in the method keeps it. */
interface Run {
  isOver: boolean;
  /** The run whose method made this call. */
  readonly caller: Run | undefined;
  /** The runs that this one is waiting for, itself or through its calls: one item for each wait. */
  readonly waitsFor: Run[];
}

function createRunStorage(): AsyncLocalStorage<Run> | null {
  try {
    return new AsyncLocalStorage();
  } catch {
    // A browser has none. There, only `maxWaitMs` frees a call that waits for itself.
    return null;
  }
}

// One for all caches, because each storage slows every promise before Node 24.
const runs = /* @__PURE__ */ sharedState<
  { storage?: AsyncLocalStorage<Run> | null; count: number }
>("cache.runs", { count: 0 });

/** Takes Node's hooks off all promises until the next run. Only a storage on hooks has this field. */
function disableRunStorage(): void {
  if (runs.storage && "kResourceStore" in runs.storage) runs.storage.disable();
}

/** The unfinished runs that the running code is part of, innermost first. */
function currentRuns(): Run[] {
  const current = [];
  for (let run = runs.storage?.getStore(); run; run = run.caller) {
    if (!run.isOver) current.push(run);
  }
  return current;
}

export class InFlightCall {
  /** The serial number of the last eviction before the call began. */
  readonly lastEviction: number;
  readonly #signals: AbortSignal[];
  readonly #run: Run;
  readonly #waiters = new Set<(ending: Ending) => void>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** When other calls stop waiting for this one, by `Date.now()`. */
  #deadline: number;

  constructor(call: Call, lastEviction: number, maxWaitMs: number) {
    this.lastEviction = lastEviction;
    this.#signals = signalsOf(call);
    this.#deadline = Date.now() + maxWaitMs;
    if (runs.storage === undefined) runs.storage = createRunStorage();
    let caller = runs.storage?.getStore();
    while (caller?.isOver) caller = caller.caller;
    this.#run = { isOver: false, caller, waitsFor: [] };
  }

  /** An aborted call may give an error or half a result, which no other caller must get. */
  get isAborted(): boolean {
    return this.#signals.some(({ aborted }) => aborted);
  }

  get isJoinable(): boolean {
    return !this.isAborted && Date.now() < this.#deadline;
  }

  /** Whether this call depends on the running code, so that waiting for it would never end. */
  get wouldDeadlock(): boolean {
    const current = currentRuns();
    if (current.length === 0) return false;
    const needed = new Set([this.#run]);
    for (const run of needed) for (const next of run.waitsFor) needed.add(next);
    return current.some((run) => needed.has(run));
  }

  start(work: () => unknown): unknown {
    runs.count++;
    return runs.storage ? runs.storage.run(this.#run, work) : work();
  }

  /** A caller whose signal aborts stops waiting, and the method runs on for the others. */
  wait(call: Call): Promise<Ending> {
    const signals = signalsOf(call);
    const blocked = currentRuns();
    return new Promise((resolve) => {
      const leave = (ending: Ending): void => {
        for (const signal of signals) signal.removeEventListener("abort", leaveIfAborted);
        for (const { waitsFor } of blocked) waitsFor.splice(waitsFor.indexOf(this.#run), 1);
        this.#waiters.delete(leave);
        if (this.#waiters.size === 0) this.#stopTimer();
        resolve(ending);
      };
      const leaveIfAborted = (): void => {
        const signal = signals.find(({ aborted }) => aborted);
        if (signal) leave({ error: signal.reason });
      };
      for (const { waitsFor } of blocked) waitsFor.push(this.#run);
      this.#waiters.add(leave);
      this.#timer ??= setTimeout(() => {
        this.#deadline = 0;
        this.#release("retry");
      }, Math.min(this.#deadline - Date.now(), maxTimerMs));
      for (const signal of signals) signal.addEventListener("abort", leaveIfAborted);
      leaveIfAborted();
    });
  }

  end(ending: Ending): void {
    this.#run.isOver = true;
    if (--runs.count === 0) disableRunStorage();
    this.#release(ending);
  }

  #release(ending: Ending): void {
    for (const leave of this.#waiters) leave(ending);
  }

  #stopTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}

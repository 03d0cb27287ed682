// One run of a method, for which equal calls wait.
import type { Call } from "../../core/mod.ts";
import { AsyncLocalStorage } from "../../support/host/mod.ts";
import { maxTimerMs } from "../../support/options/mod.ts";
import type { Kept } from "./shelf.ts";
import { signalsOf } from "./signals.ts";

/** What those who wait are to do: take the result, throw the error, ask again, or each run alone. */
export type Landing = Kept | { readonly error: unknown } | "again" | "alone";

/** Apart from its flight, since a timer that the method starts keeps this for as long as it lasts. */
interface Run {
  isOver: boolean;
  readonly outer: Run | undefined;
}

function createRunStorage(): AsyncLocalStorage<Run> | null {
  try {
    return new AsyncLocalStorage();
  } catch {
    // A browser has none. There, only `maxWaitMs` frees a call that waits for itself.
    return null;
  }
}

// One for all caches: before Node 24, each storage slows every promise. A flight is only ever
// looked for by the copy of the package that began it.
let runs: AsyncLocalStorage<Run> | null | undefined;
let runsInProgress = 0;

/** Takes the hooks off all promises until the next run. Other hosts have none, and need no rest. */
function restRunStorage(): void {
  if (runs && "kResourceStore" in runs) runs.disable();
}

export class Flight {
  /** The serial number of the last eviction before it began. */
  readonly since: number;
  readonly #signals: AbortSignal[];
  readonly #run: Run;
  readonly #waiting = new Set<(landing: Landing) => void>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** By `Date.now()`: when it has been waited for long enough. */
  #deadline: number;

  constructor(call: Call, since: number, maxWaitMs: number) {
    this.since = since;
    this.#signals = signalsOf(call);
    this.#deadline = Date.now() + maxWaitMs;
    if (runs === undefined) runs = createRunStorage();
    let outer = runs?.getStore();
    while (outer?.isOver) outer = outer.outer;
    this.#run = { isOver: false, outer };
  }

  /** What a caller gets after giving up, an error or half a result, is theirs alone. */
  get isAborted(): boolean {
    return this.#signals.some(({ aborted }) => aborted);
  }

  get isWorthJoining(): boolean {
    return !this.isAborted && Date.now() < this.#deadline;
  }

  /** Whether the running code is part of it, and so would wait for itself. */
  get isCaller(): boolean {
    let run = runs?.getStore();
    while (run && run !== this.#run) run = run.outer;
    return !!run;
  }

  start(work: () => unknown): unknown {
    runsInProgress++;
    return runs ? runs.run(this.#run, work) : work();
  }

  /** A caller whose signal aborts stops waiting, and the flight goes on for the others. */
  wait(call: Call): Promise<Landing> {
    const signals = signalsOf(call);
    return new Promise((resolve) => {
      const leave = (landing: Landing): void => {
        for (const signal of signals) signal.removeEventListener("abort", leaveIfAborted);
        this.#waiting.delete(leave);
        if (this.#waiting.size === 0) this.#stopTimer();
        resolve(landing);
      };
      const leaveIfAborted = (): void => {
        const signal = signals.find(({ aborted }) => aborted);
        if (signal) leave({ error: signal.reason });
      };
      this.#waiting.add(leave);
      this.#timer ??= setTimeout(() => {
        this.#deadline = 0;
        this.#release("again");
      }, Math.min(this.#deadline - Date.now(), maxTimerMs));
      for (const signal of signals) signal.addEventListener("abort", leaveIfAborted);
      leaveIfAborted();
    });
  }

  land(landing: Landing): void {
    this.#run.isOver = true;
    if (--runsInProgress === 0) restRunStorage();
    this.#release(landing);
  }

  #release(landing: Landing): void {
    for (const leave of this.#waiting) leave(landing);
  }

  #stopTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}

// Answers one cached call: from the store, by waiting for an equal call, or by running the method.
import { andThen, isError, isRecord } from "../../support/values.ts";
import { isPlainPromise, isPromiseLike, ownValue } from "../../core/values.ts";
import { perRequest } from "../../support/requests.ts";
import type { Step } from "../../core/internal.ts";
import type { Call } from "../../core/mod.ts";
import { allCommitted, currentTransactions, type Transaction } from "../transactions/internal.ts";
import { type Ending, InFlightCall } from "./in-flight.ts";
import { type CacheKey, type KeyMaker, refusal } from "./keys.ts";
import { Uncacheable } from "./plain-data.ts";
import type { Hit, Miss, PendingEntry, ResultStore } from "./result-store.ts";
import { signalsOf } from "./signals.ts";
import type { Writes } from "./writes.ts";

/** Beyond this the oldest can no longer be joined, so that calls that never end are not kept. */
const maxInFlight = 10_000;

interface Read extends CacheKey {
  readonly call: Call;
  readonly next: Step;
}

interface Settings {
  readonly keyOf: KeyMaker;
  readonly unless: (result: unknown, call: Call) => unknown;
  readonly maxWaitMs: number;
  readonly report: (error: Error) => void;
}

/** Gets the entry, or nothing if the result is not to be kept. The caller awaits what it returns. */
type OnResult = (entry: PendingEntry | undefined) => unknown;

export class Reader {
  readonly #store: ResultStore;
  readonly #writes: Writes;
  readonly #settings: Settings;
  /** By generation and key. On Workers a call ends with its request, so no other may wait for it. */
  readonly #inFlight = perRequest(() => new Map<string, InFlightCall>(), ({ size }) => size === 0);

  constructor(store: ResultStore, writes: Writes, settings: Settings) {
    this.#store = store;
    this.#writes = writes;
    this.#settings = settings;
  }

  read(call: Call, next: Step): unknown {
    const key = this.#keyOf(call);
    if (!key || this.#writes.isChanging(key.group)) return next(call);
    const read = { text: key.text, group: key.group, call, next };
    const found = this.#store.get(read);
    if (!(found instanceof Promise)) return this.#answer(read, found);
    return found.then((found) =>
      "copy" in found || this.#hasSameKey(read) ? this.#answer(read, found) : next(call)
    );
  }

  #keyOf(call: Call): CacheKey | undefined {
    try {
      return this.#settings.keyOf(call);
    } catch (error) {
      if (!(error instanceof Uncacheable)) throw error;
      this.#settings.report(refusal(call, error.message));
    }
  }

  /** An argument may be changed, or a login may set the actor, after the key was made. */
  #hasSameKey({ call, text }: Read): boolean {
    try {
      if (this.#settings.keyOf(call).text === text) return true;
    } catch {
      // The call has no key any more, which is a change too.
    }
    this.#settings.report(refusal(call, "its arguments, context or scope changed as it ran"));
    return false;
  }

  #answer(read: Read, found: Hit | Miss): unknown {
    if ("copy" in found) return found.isPromised ? Promise.resolve(found.copy()) : found.copy();
    const transactions = currentTransactions();
    if (transactions.length > 0) return this.#runInTransaction(transactions, read, found);
    const id = found.generation + read.text;
    const earlier = this.#inFlight().get(id);
    if (!earlier?.isJoinable || this.#isOutdated(earlier, read)) return this.#run(id, read, found);
    return earlier.wouldDeadlock ? read.next(read.call) : this.#join(earlier, read);
  }

  #isOutdated({ lastEviction }: InFlightCall, { group }: CacheKey): boolean {
    return this.#writes.lastEvictionOf(group).serial > lastEviction;
  }

  /** Runs the method for this call, and for the equal ones that come before it ends. */
  #run(id: string, read: Read, miss: Miss): unknown {
    const inFlight = this.#inFlight();
    const running = new InFlightCall(read.call, this.#writes.serial, this.#settings.maxWaitMs);
    const end = (ending: Ending): void => {
      if (inFlight.get(id) === running) inFlight.delete(id);
      running.end(ending);
    };
    const fail = (error: unknown): never => {
      end(running.isAborted ? "retry" : this.#hasSameKey(read) ? { error } : "run");
      throw error;
    };
    const keep: OnResult = (entry) => {
      if (running.isAborted) return end("retry");
      if (!entry) return end("run");
      return andThen(this.#isOutdated(running, read) || entry.save(), () => end(entry));
    };

    let returned;
    try {
      returned = running.start(() => read.next(read.call));
    } catch (error) {
      fail(error);
    }
    if (isPlainPromise(returned)) {
      if (inFlight.size >= maxInFlight) inFlight.delete(inFlight.keys().next().value!);
      inFlight.set(id, running);
    }
    return this.#follow(returned, read, miss, keep, fail);
  }

  async #join(earlier: InFlightCall, read: Read): Promise<unknown> {
    const ending = await earlier.wait(read.call);
    if (ending === "retry") return await this.read(read.call, read.next);
    if (ending === "run") return await read.next(read.call);
    if ("error" in ending) throw ending.error;
    return ending.copy();
  }

  /**
   * A transaction may see rows that will never be committed, so no call joins it. It joins no other
   * call either, since that one may be waiting for its locks or its connection.
   */
  #runInTransaction(transactions: readonly Transaction[], read: Read, miss: Miss): unknown {
    const signals = signalsOf(read.call);
    // It may read from a snapshot as old as itself.
    const startedAt = Math.min(...transactions.map(({ startedAt }) => startedAt));
    const isFresh = (): boolean =>
      Math.max(miss.evictedAt, this.#writes.lastEvictionOf(read.group).time) < startedAt;
    return this.#follow(read.next(read.call), read, miss, (entry) => {
      if (!entry || signals.some(({ aborted }) => aborted)) return;
      const saved = allCommitted(transactions).then((isCommitted) =>
        isCommitted && isFresh() ? entry.save() : undefined
      );
      transactions[0]!.afterCommit(() => saved);
    });
  }

  /** The caller who ran the method gets the original result, and not a copy. */
  #follow(
    returned: unknown,
    read: Read,
    miss: Miss,
    onResult: OnResult,
    onError?: (error: unknown) => never,
  ): unknown {
    if (!isPlainPromise(returned)) {
      onResult(this.#prepare(read, miss, returned, false));
      return returned;
    }
    return returned.then((result) => {
      const pending = onResult(this.#prepare(read, miss, result, true));
      return isPromiseLike(pending) ? pending.then(() => result) : result;
    }, onError);
  }

  #prepare(read: Read, miss: Miss, result: unknown, isPromised: boolean): PendingEntry | undefined {
    const { unless, report } = this.#settings;
    const { call } = read;
    try {
      if (unless(result, call) || !this.#hasSameKey(read)) return undefined;
      return miss.prepare(result, isPromised);
    } catch (cause) {
      report(
        cause instanceof Uncacheable
          ? refusal(call, `its result holds ${cause.message}`)
          : refusal(call, "its result cannot be read", { cause }),
      );
    }
  }
}

/** The default `unless`: the usual ways to return a failure in place of throwing it. */
export function isFailure(result: unknown): boolean {
  if (isError(result)) return true;
  if (!isRecord(result)) return false;
  const field = (name: string): unknown => ownValue(result, name);
  const errors = field("errors");
  return field("ok") === false || field("success") === false || !!field("error") ||
    Array.isArray(errors) && errors.length > 0;
}

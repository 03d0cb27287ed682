// The way of one cached call: from the shelf, by waiting for an equal call, or by running.
import { andThen } from "../../support/values.ts";
import { isObject, isPromiseLike } from "../../core/values.ts";
import { perRequest, type Step } from "../../core/internal.ts";
import type { Call } from "../../core/mod.ts";
import { allCommitted, currentTransactions, type Transaction } from "../transactions/internal.ts";
import { type Address, type Addresser, refusal } from "./address.ts";
import { Flight, type Landing } from "./flight.ts";
import { isPlainPromise, Unfit } from "./plain-data.ts";
import type { Kept, Packed, Shelf, Vacancy } from "./shelf.ts";
import { signalsOf } from "./signals.ts";
import type { Writes } from "./writes.ts";

/** Beyond this the oldest can no longer be joined, so that calls that never end are not kept. */
const maxFlights = 10_000;

interface Read extends Address {
  readonly call: Call;
  readonly next: Step;
}

interface Settings extends Addresser {
  readonly maxWaitMs: number;
  readonly report: (error: Error) => void;
}

/** Is told the result, where it can be kept. The caller waits for a promise that it gives. */
type OnResult = (packed: Packed | undefined) => unknown;

export class Reader {
  readonly #shelf: Shelf;
  readonly #writes: Writes;
  readonly #settings: Settings;
  /** By stamp and id. On Workers a flight ends with its request, so no other may wait for it. */
  readonly #ownFlights = perRequest(() => new Map<string, Flight>(), ({ size }) => size === 0);

  constructor(shelf: Shelf, writes: Writes, settings: Settings) {
    this.#shelf = shelf;
    this.#writes = writes;
    this.#settings = settings;
  }

  read(call: Call, next: Step): unknown {
    const { addressOf } = this.#settings;
    const { id, group } = addressOf(call);
    if (this.#writes.isChanging(group)) return next(call);
    const read = { id, group, call, next };
    const found = this.#shelf.lookUp(read);
    if (!(found instanceof Promise)) return this.#answer(read, found);
    // The caller may have changed an argument meanwhile, and the result would go under the old key.
    return found.then((found) =>
      "copy" in found || addressOf(call).id === id ? this.#answer(read, found) : next(call)
    );
  }

  #answer(read: Read, found: Kept | Vacancy): unknown {
    if ("copy" in found) return found.isPromised ? Promise.resolve(found.copy()) : found.copy();
    const transactions = currentTransactions();
    if (transactions.length > 0) return this.#runInside(transactions, read, found);
    const key = found.stamp + read.id;
    const flight = this.#ownFlights().get(key);
    if (!flight?.isWorthJoining || this.#isOutdated(flight, read)) {
      return this.#lead(key, read, found);
    }
    return flight.isCaller ? read.next(read.call) : this.#join(flight, read);
  }

  #isOutdated({ since }: Flight, { group }: Address): boolean {
    return this.#writes.lastEvictionOf(group).serial > since;
  }

  #lead(key: string, read: Read, vacancy: Vacancy): unknown {
    const flights = this.#ownFlights();
    const flight = new Flight(read.call, this.#writes.serial, this.#settings.maxWaitMs);
    const land = (landing: Landing): void => {
      if (flights.get(key) === flight) flights.delete(key);
      flight.land(landing);
    };
    const fail = (error: unknown): never => {
      land(flight.isAborted ? "again" : this.#isShareable(read) ? { error } : "alone");
      throw error;
    };
    const keep: OnResult = (packed) => {
      if (flight.isAborted) return land("again");
      if (!packed) return land("alone");
      return andThen(this.#isOutdated(flight, read) || packed.put(), () => land(packed));
    };

    let returned;
    try {
      returned = flight.start(() => read.next(read.call));
    } catch (error) {
      fail(error);
    }
    if (isFlying(returned)) {
      if (flights.size >= maxFlights) flights.delete(flights.keys().next().value!);
      flights.set(key, flight);
    }
    return this.#follow(returned, read, vacancy, keep, fail);
  }

  async #join(flight: Flight, read: Read): Promise<unknown> {
    const landing = await flight.wait(read.call);
    if (landing === "again") return await this.read(read.call, read.next);
    if (landing === "alone") return await read.next(read.call);
    if ("error" in landing) throw landing.error;
    return landing.copy();
  }

  /**
   * A transaction may see rows that will never be committed, so nobody joins it. Nor does it join
   * others, who may be waiting for its locks or its connection.
   */
  #runInside(transactions: readonly Transaction[], read: Read, vacancy: Vacancy): unknown {
    const signals = signalsOf(read.call);
    // It may read from a snapshot as old as itself.
    const startedAt = Math.min(...transactions.map(({ startedAt }) => startedAt));
    const isFresh = (): boolean =>
      Math.max(vacancy.evictedAt, this.#writes.lastEvictionOf(read.group).time) < startedAt;
    return this.#follow(read.next(read.call), read, vacancy, (packed) => {
      if (!packed || signals.some(({ aborted }) => aborted)) return;
      const kept = allCommitted(transactions).then((isCommitted) =>
        isCommitted && isFresh() ? packed.put() : undefined
      );
      transactions[0]!.afterCommit(() => kept);
    });
  }

  /** The caller who ran the method gets the very value that it gave. */
  #follow(
    returned: unknown,
    read: Read,
    vacancy: Vacancy,
    onResult: OnResult,
    onError?: (error: unknown) => never,
  ): unknown {
    if (!isFlying(returned)) {
      onResult(this.#pack(read, vacancy, returned, false));
      return returned;
    }
    return returned.then((result) => {
      const pending = onResult(this.#pack(read, vacancy, result, true));
      return isPromiseLike(pending) ? pending.then(() => result) : result;
    }, onError);
  }

  #isShareable({ call, id }: Read): boolean {
    if (!this.#settings.hasChangedHands(call, id)) return true;
    this.#settings.report(refusal(call, "its actor or scope changed as it ran"));
    return false;
  }

  #pack(read: Read, vacancy: Vacancy, result: unknown, isPromised: boolean): Packed | undefined {
    if (!this.#isShareable(read)) return undefined;
    const { call } = read;
    try {
      return vacancy.pack(result, isPromised);
    } catch (cause) {
      this.#settings.report(
        cause instanceof Unfit
          ? refusal(call, `its result holds ${cause.message}`)
          : refusal(call, "its result cannot be read", { cause }),
      );
    }
  }
}

/** Any other thenable may be lazy, or have members that a later caller would miss. */
function isFlying(returned: unknown): returned is Promise<unknown> {
  try {
    return isObject(returned) && isPlainPromise(returned);
  } catch {
    // A strict proxy throws at a key that it does not know.
    return false;
  }
}

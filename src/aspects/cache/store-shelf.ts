// Keeps results in a store that other processes may share, and that cannot list its keys.
//
//   NAME:all            a mark: "TIME RANDOM"
//   NAME:group:DIGEST   a mark
//   NAME:result:DIGEST  { "version": 1, "stamp", "expiresAt", "result" }
//
// A result is stamped with the two marks that stood before its method ran, and counts only while
// both stand. To evict is to set a new mark. So an eviction also outdates what any process is still
// working out, and a mark that the store loses costs a miss and never brings back a stale result.
import type { Address, Reach } from "./address.ts";
import { decodeResult, encodeResult } from "./encoding.ts";
import type { CacheStore } from "./options.ts";
import type { Kept, Shelf, Vacancy } from "./shelf.ts";

const version = 1;
/** How long reads go without a store that has timed out. */
const restMs = 5000;
/** A group's mark takes its results along when it expires, so it lives much longer than they do. */
const markLifetimes = 10;
/** A digest is made on another thread, and takes longer than all the rest. So some are remembered. */
const maxDigests = 5000;
const maxDigestedLength = 500;

interface Settings {
  readonly name: string;
  readonly ttlMs: number;
  readonly timeoutMs: number;
  /** Whether an address means the same in every process. */
  readonly isShared: boolean;
  readonly report: (error: Error) => void;
}

const randomId = (): string => hexOf(crypto.getRandomValues(new Uint8Array(12)));

const hexOf = (bytes: Uint8Array): string =>
  Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");

async function digestOf(text: string): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text));
  return hexOf(new Uint8Array(digest));
}

export class StoreShelf implements Shelf {
  readonly isAsync = true;
  readonly #store: CacheStore;
  readonly #settings: Settings;
  readonly #allKey: string;
  readonly #digests = new Map<string, string>();
  /** By key: the first marks that are on their way, so that concurrent calls get the same stamp. */
  readonly #firstMarks = new Map<string, Promise<string>>();
  /** Counts evictions that failed. The store is not read until one of everything has made up for them. */
  #missed = 0;
  #madeUpFor = 0;
  #makingUp: Promise<void> | undefined;
  #restsUntil = 0;
  /** Made at the first read, since Workers give nothing random while a module loads. */
  #ownSalt: string | undefined;

  constructor(store: CacheStore, settings: Settings) {
    this.#store = store;
    this.#settings = settings;
    this.#allKey = `${settings.name}:all`;
  }

  async lookUp(address: Address): Promise<Kept | Vacancy> {
    const read = Date.now() >= this.#restsUntil &&
      await this.#attempt("read", () => this.#read(address));
    return read || vacancyOf("", 0, () => {});
  }

  async evict(reach: Reach): Promise<void> {
    const isDone = await this.#attempt("evict from", async () => {
      const keys = reach === "all"
        ? [this.#allKey]
        : await Promise.all(reach.map((group) => this.#keyOf("group", group)));
      return await Promise.all(keys.map((key) => this.#setMark(key, Date.now())));
    });
    if (!isDone) this.#missed++;
  }

  async #read({ id, group }: Address): Promise<Kept | Vacancy> {
    while (this.#madeUpFor < this.#missed) {
      await (this.#makingUp ??= this.#makeUp().finally(() => this.#makingUp = undefined));
    }
    const { isShared, ttlMs } = this.#settings;
    const salt = isShared ? "" : this.#ownSalt ??= randomId();
    const [key, groupKey] = await Promise.all([
      this.#keyOf("result", salt + id),
      this.#keyOf("group", group),
    ]);
    const [text, ...marks] = await Promise.all([
      this.#store.get(key),
      this.#markAt(this.#allKey),
      this.#markAt(groupKey),
    ]);
    const stamp = marks.join();
    const evictedAt = Math.max(...marks.map((mark) => parseInt(mark)));
    return keptIn(text, stamp) ?? vacancyOf(stamp, evictedAt, async (result) => {
      // JSON has no Infinity.
      const expiresAt = Math.min(Date.now() + ttlMs, Number.MAX_SAFE_INTEGER);
      const entry = JSON.stringify({ version, stamp, expiresAt, result });
      await this.#attempt("write to", () => this.#set(key, entry, ttlMs));
    });
  }

  async #makeUp(): Promise<void> {
    const missed = this.#missed;
    await this.#inTime(this.#setMark(this.#allKey, Date.now()));
    this.#madeUpFor = missed;
  }

  async #keyOf(kind: "group" | "result", text: string): Promise<string> {
    const digest = this.#digests.get(text) ?? await digestOf(text);
    if (this.#digests.size >= maxDigests) this.#digests.clear();
    if (text.length <= maxDigestedLength) this.#digests.set(text, digest);
    return `${this.#settings.name}:${kind}:${digest}`;
  }

  async #markAt(key: string): Promise<string> {
    const earlier = this.#firstMarks.get(key);
    const mark = await this.#store.get(key);
    if (typeof mark === "string" && /^\d+ /.test(mark)) return mark;
    const pending = earlier ?? this.#firstMarks.get(key) ??
      this.#inTime(this.#setMark(key, 0)).finally(() => this.#firstMarks.delete(key));
    if (!earlier) this.#firstMarks.set(key, pending);
    return await pending;
  }

  async #setMark(key: string, time: number): Promise<string> {
    const mark = `${time} ${randomId()}`;
    const ttlMs = key === this.#allKey ? Infinity : this.#settings.ttlMs * markLifetimes;
    await this.#set(key, mark, ttlMs);
    return mark;
  }

  async #set(key: string, text: string, ttlMs: number): Promise<void> {
    const answer = await this.#store.set(key, text, ttlMs === Infinity ? undefined : ttlMs);
    // Keyv catches what its adapter throws.
    if (answer === false) throw new Error("The store answered false");
  }

  /** Reports a failure, and gives nothing for it. */
  async #attempt<Value>(action: string, work: () => Promise<Value>): Promise<Value | undefined> {
    try {
      return await this.#inTime(work());
    } catch (cause) {
      const { name, report } = this.#settings;
      report(new Error(`Cannot ${action} the store of the cache "${name}"`, { cause }));
    }
  }

  #inTime<Value>(work: Promise<Value>): Promise<Value> {
    const { timeoutMs } = this.#settings;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.#restsUntil = Date.now() + restMs;
        reject(new Error(`The store gave no answer in ${timeoutMs} ms`));
      }, timeoutMs);
      work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }
}

function vacancyOf(
  stamp: string,
  evictedAt: number,
  put: (text: string) => void | Promise<void>,
): Vacancy {
  return {
    stamp,
    evictedAt,
    pack(result) {
      const text = encodeResult(result);
      return { copy: () => decodeResult(text), isPromised: true, put: () => put(text) };
    },
  };
}

/** Nothing for what is outdated, damaged or of another version. The next result takes its place. */
function keptIn(text: unknown, stamp: string): Kept | undefined {
  try {
    const entry = JSON.parse(text as string);
    if (entry.version !== version || entry.stamp !== stamp) return undefined;
    if (!(Date.now() < entry.expiresAt)) return undefined;
    // Each look-up serves one caller.
    const result = decodeResult(entry.result);
    return { copy: () => result, isPromised: true };
  } catch {
    return undefined;
  }
}

// Keeps results in a store that other processes may share, and that cannot list its keys.
//
//   NAME:all            a token: "TIME RANDOM"
//   NAME:group:DIGEST   a token
//   NAME:result:DIGEST  { "version": 2, "generation", "expiresAt", "result" }
//
// A result's generation is the two tokens as they were before its method ran, and the result counts
// only while both are unchanged. An eviction writes a new token. So it also outdates calls that are
// still running in any process, and a lost token costs a miss but never revives a stale result.
import { decodeResult, encodeResult } from "./encoding.ts";
import type { CacheKey, Groups } from "./keys.ts";
import type { CacheStore } from "./options.ts";
import type { Hit, Miss, ResultStore } from "./result-store.ts";

const version = 2;
/** How long reads go without a store that has timed out. */
const pauseMs = 5000;
/** How often a failed eviction is tried again. */
const retryMs = 1000;
/** When a group's token expires, so do its results. So it lives this many times as long. */
const tokenLifetimes = 10;
/** A digest is made on another thread, which is the slowest part of a hit. So some are remembered. */
const maxDigests = 5000;
const maxDigestedLength = 500;

interface Settings {
  readonly name: string;
  readonly ttlMs: number;
  readonly timeoutMs: number;
  /** Whether a key means the same in every process. */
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

const isToken = (value: unknown): value is string =>
  typeof value === "string" && /^\d+ /.test(value);

export class RemoteStore implements ResultStore {
  readonly isAsync = true;
  readonly #store: CacheStore;
  readonly #settings: Settings;
  readonly #allKey: string;
  readonly #digests = new Map<string, string>();
  /** By key: first tokens that are being written, so that concurrent calls get the same one. */
  readonly #firstTokens = new Map<string, Promise<string>>();
  /** The last `error` event of the store. Each event makes a new object. */
  #lastEvent: { readonly error: unknown } | undefined;
  /** After an eviction has failed, no result is read until an eviction of everything succeeds. */
  #failedEvictions = 0;
  #repairedEvictions = 0;
  #repairing: Promise<void> | undefined;
  #retryTimer: ReturnType<typeof setTimeout> | undefined;
  #pausedUntil = 0;
  /** Made at the first read, since Workers give nothing random while a module loads. */
  #salt: string | undefined;

  constructor(store: CacheStore, settings: Settings) {
    this.#store = store;
    this.#settings = settings;
    this.#allKey = `${settings.name}:all`;
    // Keyv 6 ends the process if nobody listens, and Keyv's adapters tell of a failure only here.
    store.on?.("error", (error) => void (this.#lastEvent = { error }));
  }

  async get(key: CacheKey): Promise<Hit | Miss> {
    const found = Date.now() >= this.#pausedUntil &&
      await this.#attempt("read", () => this.#read(key));
    return found || missOf("", 0, () => {});
  }

  async evict(groups: Groups): Promise<void> {
    const isDone = await this.#attempt("evict from", async () => {
      const keys = groups === "all"
        ? [this.#allKey]
        : await Promise.all(groups.map((group) => this.#keyOf("group", group)));
      return await Promise.all(keys.map((key) => this.#replaceToken(key)));
    });
    if (isDone) return;
    this.#failedEvictions++;
    this.#repairLater();
  }

  async #read({ text, group }: CacheKey): Promise<Hit | Miss> {
    if (this.#repairedEvictions < this.#failedEvictions) await this.#repair();
    const { isShared, ttlMs } = this.#settings;
    const salt = isShared ? "" : this.#salt ??= randomId();
    const [key, groupKey] = await Promise.all([
      this.#keyOf("result", salt + text),
      this.#keyOf("group", group),
    ]);
    const [stored, ...tokens] = await Promise.all([
      this.#store.get(key),
      this.#tokenAt(this.#allKey),
      this.#tokenAt(groupKey),
    ]);
    const generation = tokens.join();
    const evictedAt = Math.max(...tokens.map((token) => parseInt(token)));
    return hitIn(stored, generation) ?? missOf(generation, evictedAt, async (result) => {
      // JSON has no Infinity.
      const expiresAt = Math.min(Date.now() + ttlMs, Number.MAX_SAFE_INTEGER);
      const entry = JSON.stringify({ version, generation, expiresAt, result });
      await this.#attempt("write to", () => this.#set(key, entry, ttlMs));
    });
  }

  /** Evicts everything, in place of the evictions that failed. */
  async #repair(): Promise<void> {
    while (this.#repairedEvictions < this.#failedEvictions) {
      const failed = this.#failedEvictions;
      await (this.#repairing ??= this.#inTime(this.#replaceToken(this.#allKey))
        .then(() => void (this.#repairedEvictions = failed))
        .finally(() => this.#repairing = undefined));
    }
  }

  /** Other processes need the repair too, and this one may never read again. */
  #repairLater(): void {
    clearTimeout(this.#retryTimer);
    this.#retryTimer = setTimeout(() => this.#repair().catch(() => this.#repairLater()), retryMs);
    (this.#retryTimer as { unref?: () => void }).unref?.();
  }

  async #keyOf(kind: "group" | "result", text: string): Promise<string> {
    const digest = this.#digests.get(text) ?? await digestOf(text);
    if (this.#digests.size >= maxDigests) this.#digests.clear();
    if (text.length <= maxDigestedLength) this.#digests.set(text, digest);
    return `${this.#settings.name}:${kind}:${digest}`;
  }

  async #tokenAt(key: string): Promise<string> {
    const earlier = this.#firstTokens.get(key);
    const token = await this.#store.get(key);
    if (isToken(token)) return token;
    const pending = earlier ?? this.#firstTokens.get(key) ??
      this.#inTime(this.#setToken(key, 0)).finally(() => this.#firstTokens.delete(key));
    if (!earlier) this.#firstTokens.set(key, pending);
    return await pending;
  }

  /** An adapter may swallow a failed write, so the token is read back. */
  async #replaceToken(key: string): Promise<void> {
    try {
      const first = await this.#setAndGet(key);
      if (first.found === first.written) return;
      // Another process may have evicted just after this one. Then the token keeps changing.
      const { found } = await this.#setAndGet(key);
      if (!isToken(found) || found === first.found) throw new Error("The store lost a write");
    } catch (error) {
      // A full Redis refuses to write but still deletes, which tells the other processes too.
      await attemptDelete(this.#store, key);
      throw error;
    }
  }

  async #setAndGet(key: string): Promise<{ written: string; found: unknown }> {
    const written = await this.#setToken(key, Date.now());
    return { written, found: await this.#store.get(key) };
  }

  async #setToken(key: string, time: number): Promise<string> {
    const token = `${time} ${randomId()}`;
    const ttlMs = key === this.#allKey ? Infinity : this.#settings.ttlMs * tokenLifetimes;
    await this.#set(key, token, ttlMs);
    return token;
  }

  async #set(key: string, text: string, ttlMs: number): Promise<void> {
    const earlier = this.#lastEvent;
    const answer = await this.#store.set(key, text, ttlMs === Infinity ? undefined : ttlMs);
    if (this.#lastEvent !== earlier) throw this.#lastEvent!.error;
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
        this.#pausedUntil = Date.now() + pauseMs;
        reject(new Error(`The store gave no answer in ${timeoutMs} ms`));
      }, timeoutMs);
      work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }
}

async function attemptDelete(store: CacheStore, key: string): Promise<void> {
  try {
    await store.delete?.(key);
  } catch {
    // The failed write is reported, which says more.
  }
}

function missOf(
  generation: string,
  evictedAt: number,
  save: (text: string) => void | Promise<void>,
): Miss {
  return {
    generation,
    evictedAt,
    prepare(result) {
      const text = encodeResult(result);
      return { copy: () => decodeResult(text), isPromised: true, save: () => save(text) };
    },
  };
}

/** Nothing for what is outdated, damaged or of another version. The next result takes its place. */
function hitIn(stored: unknown, generation: string): Hit | undefined {
  try {
    const entry = JSON.parse(stored as string);
    if (entry.version !== version || entry.generation !== generation) return undefined;
    if (!(Date.now() < entry.expiresAt)) return undefined;
    // Each look-up serves one caller, so one decoded value is enough.
    const result = decodeResult(entry.result);
    return { copy: () => result, isPromised: true };
  } catch {
    return undefined;
  }
}

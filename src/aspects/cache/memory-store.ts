// Keeps results in a Map. There is no timer: an expired one goes when it is read or pushed out.
import { sharedState } from "../../core/internal.ts";
import type { CacheKey, Groups } from "./keys.ts";
import { type Clone, copierOf } from "./copy.ts";
import type { Hit, Miss, ResultStore } from "./result-store.ts";

interface Entry extends Hit {
  readonly expiresAt: number;
}

/** An entry's place in the Map, and in the list that goes from the least to the most recently used. */
interface Slot extends CacheKey {
  readonly mapKey: string;
  older: Slot | undefined;
  newer: Slot | undefined;
}

interface Settings {
  readonly name: string;
  readonly ttlMs: number;
  readonly maxEntries: number;
  readonly clone: Clone | undefined;
}

/** Keys are numbered, so that they show no argument, and differ among the caches of one Map. */
const keys = /* @__PURE__ */ sharedState("cache.mapKeys", { last: 0 });

export class MemoryStore implements ResultStore {
  readonly isAsync = false;
  /** The user may clear it, or give it to other caches too. */
  readonly #map: Map<string, unknown>;
  readonly #settings: Settings;
  /** By the text of their key. */
  readonly #slots = new Map<string, Slot>();
  readonly #groups = new Map<string, Set<Slot>>();
  #oldest: Slot | undefined;
  #newest: Slot | undefined;

  constructor(map: Map<string, unknown>, settings: Settings) {
    this.#map = map;
    this.#settings = settings;
  }

  get(key: CacheKey): Hit | Miss {
    const slot = this.#slots.get(key.text);
    const entry = slot && this.#map.get(slot.mapKey) as Entry | undefined;
    if (entry && (entry.expiresAt === Infinity || Date.now() < entry.expiresAt)) {
      this.#unlink(slot);
      this.#append(slot);
      return entry;
    }
    if (slot) this.#drop(slot);
    const { ttlMs, clone } = this.#settings;
    const prepare: Miss["prepare"] = (result, isPromised) => {
      const entry = { copy: copierOf(result, clone), isPromised, expiresAt: Date.now() + ttlMs };
      return { ...entry, save: () => this.#save(key, entry) };
    };
    return { generation: "", evictedAt: 0, prepare };
  }

  evict(groups: Groups): void {
    const doomed = groups === "all" ? [this.#slots] : groups.map((each) => this.#groups.get(each));
    for (const slots of doomed) for (const slot of slots?.values() ?? []) this.#drop(slot);
  }

  #save({ text, group }: CacheKey, entry: Entry): void {
    const { name, maxEntries } = this.#settings;
    const replaced = this.#slots.get(text);
    if (replaced) this.#drop(replaced);
    else if (this.#slots.size >= maxEntries) this.#drop(this.#oldest!);
    const slot = {
      text,
      group,
      mapKey: `${name}:${++keys.last}`,
      older: undefined,
      newer: undefined,
    };
    this.#map.set(slot.mapKey, entry);
    this.#slots.set(text, slot);
    this.#append(slot);
    addTo(this.#groups, group, slot);
  }

  #drop(slot: Slot): void {
    this.#map.delete(slot.mapKey);
    this.#slots.delete(slot.text);
    this.#unlink(slot);
    removeFrom(this.#groups, slot.group, slot);
  }

  #append(slot: Slot): void {
    slot.older = this.#newest;
    slot.newer = undefined;
    if (this.#newest) this.#newest.newer = slot;
    else this.#oldest = slot;
    this.#newest = slot;
  }

  #unlink({ older, newer }: Slot): void {
    if (older) older.newer = newer;
    else this.#oldest = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
  }
}

function addTo<Key, Member>(groups: Map<Key, Set<Member>>, key: Key, member: Member): void {
  groups.set(key, (groups.get(key) ?? new Set<Member>()).add(member));
}

/** A key stays only while its set has members. */
function removeFrom<Key, Member>(
  groups: Map<Key, Set<Member>>,
  key: Key,
  member: Member,
): void {
  const group = groups.get(key);
  group?.delete(member);
  if (group?.size === 0) groups.delete(key);
}

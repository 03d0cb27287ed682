// Keeps results in a Map. An expired one goes when it is next asked for or pushed out, by no timer.
import { addTo, removeFrom, sharedState } from "../../core/internal.ts";
import type { Address, Reach } from "./address.ts";
import { copierOf } from "./copies.ts";
import type { Kept, Shelf, Vacancy } from "./shelf.ts";

interface Entry extends Kept {
  readonly expiresAt: number;
}

/** An entry's place in the Map. */
interface Slot extends Address {
  readonly key: string;
}

/** Keys are numbered, so that they show no argument, and differ among the caches of one Map. */
const keys = /* @__PURE__ */ sharedState("cache.mapKeys", { last: 0 });

export class MapShelf implements Shelf {
  readonly isAsync = false;
  /** The user may clear it, or give it to other caches too. */
  readonly #map: Map<string, unknown>;
  readonly #name: string;
  readonly #ttlMs: number;
  readonly #maxEntries: number;
  /** By id, the least recently used first. */
  readonly #slots = new Map<string, Slot>();
  readonly #groups = new Map<string, Set<Slot>>();

  constructor(
    map: Map<string, unknown> | undefined,
    name: string,
    ttlMs: number,
    maxEntries: number,
  ) {
    this.#map = map ?? new Map();
    this.#name = name;
    this.#ttlMs = ttlMs;
    this.#maxEntries = maxEntries;
  }

  lookUp(address: Address): Kept | Vacancy {
    const slot = this.#slots.get(address.id);
    const entry = slot && this.#map.get(slot.key) as Entry | undefined;
    if (entry && (entry.expiresAt === Infinity || Date.now() < entry.expiresAt)) {
      this.#slots.delete(slot.id);
      this.#slots.set(slot.id, slot);
      return entry;
    }
    if (slot) this.#drop(slot);
    const pack: Vacancy["pack"] = (result, isPromised) => {
      const entry = { copy: copierOf(result), isPromised, expiresAt: Date.now() + this.#ttlMs };
      return { ...entry, put: () => this.#put(address, entry) };
    };
    return { stamp: "", evictedAt: 0, pack };
  }

  evict(reach: Reach): void {
    const reached = reach === "all" ? [this.#slots] : reach.map((group) => this.#groups.get(group));
    for (const slots of reached) for (const slot of slots?.values() ?? []) this.#drop(slot);
  }

  #put({ id, group }: Address, entry: Entry): void {
    const replaced = this.#slots.get(id);
    if (replaced) this.#drop(replaced);
    else if (this.#slots.size >= this.#maxEntries) this.#drop(this.#slots.values().next().value!);
    const slot = { id, group, key: `${this.#name}:${++keys.last}` };
    this.#map.set(slot.key, entry);
    this.#slots.set(id, slot);
    addTo(this.#groups, group, slot);
  }

  #drop(slot: Slot): void {
    this.#map.delete(slot.key);
    this.#slots.delete(slot.id);
    removeFrom(this.#groups, slot.group, slot);
  }
}

// Bounds the memory that a queue takes.
import process from "node:process";
import { getHeapStatistics } from "node:v8";
import { isOnWorkers } from "./requests.ts";

const MiB = 2 ** 20;

/** Counts the bytes that wait in a queue. */
export class ByteBudget {
  readonly limit: number;
  #taken = 0;

  constructor(limit: number) {
    this.limit = limit;
  }

  get taken(): number {
    return this.#taken;
  }

  /**
   * False, with nothing taken, where there is no room. An empty queue takes any amount, or else a
   * large but valid item could never pass.
   */
  take(bytes: number): boolean {
    if (this.#taken > 0 && this.#taken + bytes > this.limit) return false;
    this.#taken += bytes;
    return true;
  }

  release(bytes: number): void {
    this.#taken -= bytes;
  }
}

interface Host {
  Deno?: { permissions: { querySync(permission: object): { state: string } } };
}

function containerMemory(): number {
  // Without the permission, Deno would stop to ask for it.
  const permission = { name: "sys", kind: "systemMemoryInfo" };
  const state = (globalThis as Host).Deno?.permissions.querySync(permission).state ?? "granted";
  return state === "granted" && process.constrainedMemory?.() || Infinity;
}

/** The heap's own limit, or half of a container's memory if that is less. */
export function heapLimit(): number {
  // Workers report no limit, but have this one.
  if (isOnWorkers()) return 128 * MiB;
  // Bun's heap has no limit, and the figure that it gives follows its use.
  const heap = "Bun" in globalThis ? Infinity : getHeapStatistics().heap_size_limit || Infinity;
  return Math.min(heap, containerMemory() / 2);
}

/**
 * An eighth of the heap, from 64 to 512 MiB. A limit that is safe in a small heap would, in a large
 * one, refuse bursts that a healthy server soon works off.
 */
export function defaultQueueBytes(): number {
  const share = Math.floor(heapLimit() / 8);
  return Math.min(Math.max(share, 64 * MiB), 512 * MiB);
}

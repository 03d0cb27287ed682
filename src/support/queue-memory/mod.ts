// How much memory a queue may take where the user has not said. It is no entry point.
import process from "node:process";
import { getHeapStatistics } from "node:v8";
import { isOnWorkers } from "../requests.ts";

const MiB = 2 ** 20;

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

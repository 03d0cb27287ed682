// How much memory a queue may take where the user has not said. It is no entry point.
import process from "node:process";
import { getHeapStatistics } from "node:v8";

const MiB = 2 ** 20;

/**
 * An eighth of the heap, from 64 to 512 MiB. A limit that is safe in a small heap would, in a large
 * one, refuse bursts that a healthy server soon works off.
 */
export function defaultQueueBytes(): number {
  // Bun's heap has no limit, and the figure that it gives follows its use.
  const heap = "Bun" in globalThis ? Infinity : getHeapStatistics().heap_size_limit;
  const container = process.constrainedMemory?.() || Infinity;
  const share = Math.floor(Math.min(heap, container / 2) / 8);
  return Math.min(Math.max(share, 64 * MiB), 512 * MiB);
}

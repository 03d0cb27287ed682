import { check, optionsOf } from "../../support/options/mod.ts";
import { seal, START } from "./chain.ts";
import { createStore, signersFor, storeOptions } from "./create-store.ts";
import { queryLines } from "./query.ts";
import type { EncodedEntry } from "./record.ts";
import type { Line, Scan } from "./scan.ts";
import type { AuditStoreOptions, PrunableAuditStore } from "./store.ts";
import { createWriteQueue } from "./write-queue.ts";

const LINES_AT_ONCE = 1000;

/**
 * A store that keeps every record in memory, for tests and demonstrations.
 *
 * @example
 * ```ts
 * import { createAuditMemory } from "callweave/audit";
 *
 * const store = createAuditMemory();
 * await store.append({ time: new Date().toISOString(), type: "app.started", outcome: "event" });
 * console.log((await store.query({ type: "app.*" })).total); // 1
 * ```
 */
export function createAuditMemory(options: AuditStoreOptions = {}): PrunableAuditStore {
  const action = "create the audit store";
  const { maxPendingBytes, onWarning } = check(action, optionsOf(storeOptions()), options);
  const signers = signersFor(action, options, onWarning);
  const place = "the audit store in memory";
  // A prune replaces the array, so that a read which is under way keeps its own.
  let stored: string[] = [];
  const ids = new Set<string>();
  let head = START;

  function write(entries: EncodedEntry[]): number {
    const sealed = seal(entries, head, signers[0], ids);
    for (const line of sealed.lines) stored.push(line);
    for (const id of sealed.ids) ids.add(id);
    head = sealed.head;
    return entries.length;
  }

  function removeThrough({ position }: Line): void {
    for (const line of stored.slice(0, position + 1)) ids.delete(JSON.parse(line).id);
    stored = stored.slice(position + 1);
  }

  const queue = createWriteQueue(place, maxPendingBytes, { write });
  const view = () => queue.inTurn(() => ({ texts: stored, scan: scan(stored), seen: head }));

  return createStore({
    place,
    async query(plan) {
      const { texts, scan } = await view();
      return queryLines({
        scan,
        textAt: (position) => texts[position]!,
        onDamage(_line, cause) {
          throw new Error(`Cannot query the audit records: one of them ${cause}`);
        },
      }, plan);
    },
    read: (use) => view().then(({ scan, seen }) => use(scan, seen)),
    head: () => queue.inTurn(() => head),
    writer: {
      queue,
      cut: ({ checkpoint, last }) =>
        queue.inTurn(() => {
          write([checkpoint]);
          if (last) removeThrough(last);
        }),
    },
  }, signers);
}

async function* scan(texts: string[], count = texts.length): Scan {
  for (let start = 0; start < count; start += LINES_AT_ONCE) {
    const end = Math.min(start + LINES_AT_ONCE, count);
    const lines = texts.slice(start, end).map((text, index) => ({ text, position: start + index }));
    yield { lines, fraction: end / count };
  }
}

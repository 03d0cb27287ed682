import { check, optionsOf } from "../../support/options/mod.ts";
import { createSigners, seal, START } from "./chain.ts";
import { createStore, storeOptions } from "./create-store.ts";
import { checkpointsOf } from "./erase.ts";
import { queryLines } from "./query.ts";
import type { EncodedEntry } from "./record.ts";
import type { Scan } from "./scan.ts";
import type { AuditStoreOptions, PrunableAuditStore } from "./store.ts";

const LINES_AT_ONCE = 1000;

/**
 * Creates a store in memory, for tests.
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
  check(action, optionsOf(storeOptions()), options);
  const signers = createSigners(action, options);
  // A prune or an erasure replaces the array, so that a read which is under way keeps its own.
  let stored: string[] = [];
  const ids = new Set<string>();
  let head = START;

  function write(entry: EncodedEntry): void {
    if (entry.id !== undefined) {
      if (ids.has(entry.id)) return;
      ids.add(entry.id);
    }
    const sealed = seal(entry, head, signers[0]);
    stored.push(sealed.line);
    head = sealed.head;
  }

  return createStore({
    place: "the audit store in memory",
    query(plan) {
      const texts = stored;
      return queryLines({
        scan: scan(texts),
        textAt: (position) => texts[position]!,
        onDamage(_line, cause) {
          throw new Error(`Cannot query the audit records: one of them ${cause}`);
        },
      }, plan);
    },
    read: (use) => use(scan(stored), head),
    head: async () => head,
    writer: {
      add({ entry, settle }) {
        write(entry);
        settle();
      },
      async cut({ checkpoint, last }) {
        write(checkpoint);
        const count = last ? last.position + 1 : 0;
        for (const line of stored.slice(0, count)) ids.delete(JSON.parse(line).id);
        stored = stored.slice(count);
      },
      async erase(erasure) {
        stored = [...stored];
        for (const [checkpoint] of checkpointsOf(erasure)) write(checkpoint);
        for (const { position, text } of erasure.stubs) {
          const { id } = JSON.parse(stored[position]!);
          if (id !== JSON.parse(text).id) ids.delete(id);
          stored[position] = text;
        }
      },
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

import { seal, START } from "./chain.ts";
import { markSelfContained } from "./own-work.ts";
import { type LineSource, queryLines } from "./query.ts";
import { planQuery } from "./query-plan.ts";
import { readSettings } from "./settings.ts";
import type { AuditStore, AuditStoreOptions } from "./store.ts";
import { verifyLines } from "./verify.ts";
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
export function createAuditMemory(options: AuditStoreOptions = {}): AuditStore {
  const { signers, maxPendingBytes } = readSettings("create the audit store", options, []);
  const stored: string[] = [];
  const ids = new Set<string>();
  let head = START;

  const queue = createWriteQueue("the audit store in memory", maxPendingBytes, (entries) => {
    const sealed = seal(entries, head, signers[0], ids);
    for (const line of sealed.lines) stored.push(line);
    for (const id of sealed.ids) ids.add(id);
    head = sealed.head;
  });

  async function* scan(): LineSource["scan"] {
    await queue.settled();
    const count = stored.length;
    for (let start = 0; start < count; start += LINES_AT_ONCE) {
      const end = Math.min(start + LINES_AT_ONCE, count);
      const lines = stored.slice(start, end).map((text, index) => ({
        text,
        position: start + index,
      }));
      yield { lines, fraction: end / count };
    }
  }

  return markSelfContained({
    append: queue.append,
    query: async (query) =>
      queryLines({
        scan: scan(),
        textAt: (position) => stored[position]!,
        onDamage(_line, cause) {
          throw new Error(`Cannot query the audit records: one of them ${cause}`);
        },
      }, planQuery(query)),
    verify: (options) => verifyLines(scan(), signers, head, options),
    head: () => queue.settled().then(() => head.hash),
    close: queue.close,
  });
}

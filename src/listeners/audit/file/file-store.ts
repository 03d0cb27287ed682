import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import * as v from "valibot";
import { Mutex } from "../../../support/mutex.ts";
import { check, optionsOf, pathOf, wholeNumber } from "../../../support/options/mod.ts";
import { createSigners, type Head, START } from "../chain.ts";
import { createStore, type Pending, storeOptions } from "../create-store.ts";
import { cannot } from "../failures.ts";
import { queryLines } from "../query.ts";
import type { Line, Scan } from "../scan.ts";
import type { AuditStoreOptions, PrunableAuditStore } from "../store.ts";
import { isFull, withRemedy } from "./disk.ts";
import { HEARTBEAT_MS } from "./lock.ts";
import { openWriter } from "./open-writer.ts";
import { pageAtEnd, readTail, scanTrail, textAt } from "./read.ts";
import { cutTrail, eraseFromTrail } from "./rewrite.ts";
import { openTrail, type Trail } from "./segments.ts";
import type { Writer } from "./writer.ts";

/** The options of `openAuditFile`. */
export interface AuditFileOptions extends AuditStoreOptions {
  /** Opens an existing file without a lock, so it works beside the writer. Default: `false`. */
  readOnly?: boolean;
  /**
   * Makes `query` skip an unreadable line with a warning, instead of rejecting. Default: `false`.
   */
  skipDamaged?: boolean;
  /**
   * How long a writer must be silent before its lock is taken over, if its process cannot be
   * checked. Default: 10,000.
   *
   * @remarks That is the case for a worker thread, another container or machine, and outside Linux
   * for a pid that is in use. A writer refreshes its lock twice a second.
   */
  staleLockMs?: number;
  /**
   * Moves the file into `<file>.segments` and starts a new one: before it exceeds `maxBytes`, or
   * with `daily` on each UTC day. Default: never.
   *
   * @remarks The new file has the same owner and mode. A larger record gets its own file, and a
   * crash during rotation loses nothing. Rotation waits while records are pruned or erased. If the
   * file cannot be moved, it keeps growing, with a warning.
   */
  rotate?: { maxBytes?: number; daily?: boolean };
}

function fileOptions() {
  const flag = v.optional(v.boolean());
  return optionsOf({
    ...storeOptions(),
    readOnly: flag,
    skipDamaged: flag,
    staleLockMs: v.optional(wholeNumber(2 * HEARTBEAT_MS), 10_000),
    rotate: v.optional(optionsOf({ maxBytes: v.optional(wholeNumber()), daily: flag }), {}),
  });
}

/**
 * Opens or creates a JSON Lines file as an audit store. A file allows one writer at a time and any
 * number of readers. `append` resolves once the record is synced to disk.
 *
 * @remarks Each record is handed to the operating system at once, so it survives a killed process.
 * On a full disk the store still opens and can be read, and each record is reported until there is
 * room. Opening reads only the end of the file.
 *
 * A writer that was frozen may have lost its lock. So it checks the lock and the file before each
 * write, and if either has changed it refuses to append until it is reopened. Only a freeze between
 * that check and the write can fork the chain, which `verify` shows.
 *
 * An entry is dropped if its `id` is among the last 100,000. After a restart, those are read from
 * the last 256 MiB of the trail when the first entry with an id arrives.
 *
 * @example
 * ```ts
 * import { mkdtemp, rm } from "node:fs/promises";
 * import { tmpdir } from "node:os";
 * import { openAuditFile } from "callweave/audit";
 *
 * const folder = await mkdtemp(`${tmpdir()}/audit-`);
 * const store = await openAuditFile(`${folder}/audit.jsonl`);
 * await store.append({ time: new Date().toISOString(), type: "app.started", outcome: "event" });
 * console.log((await store.verify()).ok); // true
 * await store.close();
 * await rm(folder, { recursive: true });
 * ```
 */
export async function openAuditFile(
  path: string | URL,
  options: AuditFileOptions = {},
): Promise<PrunableAuditStore> {
  const action = "open the audit file";
  check(action, pathOf("a file"), path);
  const { readOnly, skipDamaged, onWarning: warn, ...rest } = check(action, fileOptions(), options);
  const signers = createSigners(action, options);
  const file = path instanceof URL ? fileURLToPath(path) : resolve(path);
  const place = `the audit file ${file}`;
  const open = () => openWriter(file, { ...rest, signers, warn });
  /** Absent with `readOnly`, and for as long as a full disk has no room for the lock. */
  let writer = readOnly ? undefined : await open().catch((error): undefined => {
    if (!isFull(error) || !existsSync(file)) throw error;
    warn(`${error.message}.`, "full");
  });
  if (!writer) await (await openTrail(file)).close();
  /** The entries that cannot be written at once: there is no writer yet, or it has to load the ids. */
  const delayed = new Mutex();

  const inTurn = (work: (ready: Writer) => unknown) =>
    delayed.run(async () => work(writer ??= await open()));

  function add(pending: Pending): void {
    const hasId = pending.entry.id !== undefined;
    if (writer && (!hasId || (writer.knowsIds && delayed.isIdle))) return writer.add(pending);
    inTurn(async (ready) => {
      while (hasId && !ready.knowsIds) await ready.loadIds();
      ready.add(pending);
    }).catch((cause) => pending.settle(cannot(`append to ${place}`, cause)));
  }

  /** Waits for the entries that were added so far, and gives the last head that is on the disk. */
  async function flush(): Promise<Head | undefined> {
    await delayed.run(() => {});
    await writer?.flush();
    return writer?.synced.head;
  }

  async function rewrite(work: (ready: Writer) => Promise<void>): Promise<void> {
    await inTurn(() => {});
    await work(writer!).catch((cause) => Promise.reject(withRemedy(cause)));
  }

  async function look<Result>(use: (trail: Trail, seen: Head) => Promise<Result>): Promise<Result> {
    const seen = await flush() ?? START;
    const trail = await openTrail(file);
    return use(trail, seen).finally(trail.close);
  }

  function scan(trail: Trail): Scan {
    // What a writer finds half done is its own work in progress.
    if (writer) return scanTrail(trail, () => {});
    if (trail.parts.at(-1)?.isClosed) {
      warn(`There is no ${file} after its segments: it is being rotated.`, "torn");
    }
    return scanTrail(trail, ({ number }) => {
      const why = "it is still being written, or a crash tore it";
      warn(`Line ${number} of ${file} is left out: ${why}.`, "torn");
    });
  }

  function onDamage({ number, segment = file }: Line, cause: string): void {
    if (skipDamaged) {
      return warn(`Line ${number} of ${segment} is left out: it ${cause}.`, "skipped");
    }
    throw new Error(
      `Cannot query the audit file ${segment}: line ${number} ${cause}. ` +
        `To read the other lines, pass skipDamaged (--skip-damaged).`,
    );
  }

  return createStore({
    place,
    query: (plan) =>
      look(async (trail) =>
        await pageAtEnd(trail, plan) ??
          queryLines({ scan: scan(trail), textAt: (at) => textAt(trail, at), onDamage }, plan)
      ),
    read: (use) => look((trail, seen) => use(scan(trail), seen)),
    async head() {
      if (writer) return (await flush())!;
      const { last } = await look((trail) => readTail(trail, `read the head of ${file}`));
      return last?.record ?? START;
    },
    writer: readOnly ? undefined : {
      add,
      cut: (cut) => rewrite((ready) => cutTrail(ready, cut)),
      erase: (erasure) => rewrite((ready) => eraseFromTrail(ready, erasure)),
      close: () => flush().then(() => writer?.close()),
    },
  }, signers);
}

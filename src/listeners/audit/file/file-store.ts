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
  /** Takes no lock and changes nothing, so it works beside the writer. The file must exist. */
  readOnly?: boolean;
  /** Lets `query` leave out a line that it cannot read, with a warning, where it would reject. */
  skipDamaged?: boolean;
  /**
   * How long a writer must be silent before its lock is taken over, where nothing else tells
   * whether it is gone: in a worker thread, in another container, on another machine, or outside
   * Linux under a pid that is in use. A writer gives a sign twice a second. The default is 10,000.
   */
  staleLockMs?: number;
  /**
   * When the file is moved into the folder `<file>.segments` and a new one begun, with the same
   * owner and mode: before it would pass `maxBytes`, and with `daily` at the first write of each
   * day (UTC). The default is never. A larger record gets a file to itself, and a kill during a
   * rotation loses nothing. The file grows on while records are pruned or erased, and with a warning
   * where it cannot be moved.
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
 * Opens a JSON Lines file as an audit store, creating it and its folder if need be. A file takes one
 * writer at a time, and any number of readers.
 *
 * Each record is handed to the system as it is made, so it outlives the process however that ends.
 * `append` resolves after the fsync, which records share. On a full disk the store still opens and
 * can be read, and each record is reported until there is room.
 *
 * Opening to append reads only the file's end. A writer that was frozen may have lost its lock, so
 * before it writes it checks the lock and the file, and if either has changed it refuses to append
 * until it is opened again. Only a freeze between that check and the write can fork the chain,
 * which `verify` shows.
 *
 * An entry is dropped if its `id` is among the last 100,000. After a restart those are looked for
 * in the last 256 MiB of the trail, at the first entry that has an id.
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

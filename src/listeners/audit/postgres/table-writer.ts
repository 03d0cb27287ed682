// The writing side of a table's store: its queue, and the staged rows that others have left.
import { outsideTransaction } from "../../../aspects/transactions/internal.ts";
import { type Head, type Signers, START } from "../chain.ts";
import { addTo, type Storage, type Warn } from "../create-store.ts";
import { checkpointsOf, type Erasure, isAbout, type Person } from "../erase.ts";
import { messageOf } from "../failures.ts";
import { asOwnWork } from "../own-work.ts";
import type { Cut } from "../prune.ts";
import type { EncodedEntry } from "../record.ts";
import { appendRows, deleteOldest, deleteThrough, putStubs } from "./change.ts";
import { inTransaction } from "./database.ts";
import {
  openStaging,
  readStaged,
  removeStaged,
  STAGED_AT_ONCE,
  type StagedRow,
} from "./staging.ts";
import type { Table } from "./table.ts";
import { createWriteQueue } from "./write-queue.ts";

export type TableWriter = NonNullable<Storage["writer"]> & {
  /** Waits for the entries that were added so far, and gives the last head that this store wrote. */
  flush(isInTransaction: boolean): Promise<Head>;
};

interface Settings {
  readonly signers: Signers;
  /** The store's name in errors. */
  readonly place: string;
  readonly maxPendingBytes: number | undefined;
  readonly warn: Warn;
}

/** How often a store that only writes looks for staged rows. */
const LOOK_EVERY_MS = 5000;
/** How long a read in a transaction waits for writes, which may need the connection that it holds. */
const WAIT_IN_TRANSACTION_MS = 1000;

export async function openTableWriter(table: Table, settings: Settings): Promise<TableWriter> {
  const { signers, place, maxPendingBytes = Infinity, warn } = settings;
  const stage = await openStaging(table, signers, warn);
  let written = START;
  let lastLookMs = 0;
  let isClosed = false;
  /** A read has given up on a write. The transactions in line before that write do not wait again. */
  let isHeldUp = false;
  /** The last staged row that was warned of. */
  let warnedThrough = 0;

  async function write(entries: EncodedEntry[], more?: Parameters<typeof appendRows>[3]) {
    written = await asOwnWork(() => appendRows(table, signers, entries, more));
  }

  const queue = createWriteQueue(place, maxPendingBytes, async (entries) => {
    await write(entries);
    if (Date.now() - lastLookMs < LOOK_EVERY_MS) return;
    // They join the queue, so they cannot be waited for here. The next look makes up for a failed one.
    const rows = await look().catch(() => []);
    if (!isClosed) Promise.all(rows.map(chain)).catch(() => {});
  });

  function look(after?: string): Promise<StagedRow[]> {
    lastLookMs = Date.now();
    return asOwnWork(() => outsideTransaction(() => readStaged(table, signers, after)));
  }

  /** A row that cannot be chained stays where it is. */
  async function chain({ position, entry, isSound }: StagedRow): Promise<void> {
    const why = isSound
      ? await addTo(queue, entry).catch(messageOf)
      : "it was edited, forged, or signed with a key that was not given";
    if (!why || Number(position) <= warnedThrough) return;
    warnedThrough = Number(position);
    warn(`Row ${position} of ${table.staged} is not chained: ${why}.`, "staging");
  }

  async function eachPageOfStaged(use: (rows: StagedRow[]) => Promise<unknown>): Promise<void> {
    for (let rows = await look(); rows.length; rows = await look(rows.at(-1)!.position)) {
      await use(rows);
      if (rows.length < STAGED_AT_ONCE) break;
    }
  }

  const chainStaged = () => eachPageOfStaged((rows) => Promise.all(rows.map(chain)));

  function flushBriefly(): Promise<Head> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        isHeldUp = true;
        resolve(written);
      }, WAIT_IN_TRANSACTION_MS);
      queue.inTurn(() => {
        clearTimeout(timer);
        isHeldUp = false;
        resolve(written);
      });
    });
  }

  async function flush(isInTransaction: boolean): Promise<Head> {
    if (isInTransaction) return isHeldUp ? written : flushBriefly();
    const head = await queue.inTurn(() => written);
    // The read that follows meets the same failure, and knows whether to try again.
    if (!isClosed) await chainStaged().catch(() => {});
    return head;
  }

  async function cut({ checkpoint, last }: Cut): Promise<void> {
    // The first rows go with the checkpoint, so that a role which may not delete leaves none.
    await queue.inTurn(() =>
      write([checkpoint], last && ((one) => deleteOldest(one, table, last)))
    );
    if (last) await asOwnWork(() => deleteThrough(table, last));
  }

  async function erase(erasure: Erasure): Promise<void> {
    for (const [checkpoint, stubs] of checkpointsOf(erasure)) {
      await queue.inTurn(() => write([checkpoint], (one, fit) => putStubs(one, table, stubs, fit)));
    }
    // What is still staged could not be chained, or has come since the records were looked for.
    await eachPageOfStaged(async (rows) => {
      const ids = rows.filter(({ entry }) => isStagedAbout(erasure.person, entry))
        .map(({ entry }) => entry.id!);
      if (!ids.length) return;
      await asOwnWork(() => inTransaction(table.database, (one) => removeStaged(one, table, ids)));
    });
  }

  await chainStaged();
  return {
    add: queue.add,
    stage,
    flush,
    cut,
    erase,
    close: () => (isClosed = true, queue.inTurn(() => {})),
  };
}

function isStagedAbout(person: Person, { json }: EncodedEntry): boolean {
  try {
    return isAbout(person, JSON.parse(json));
  } catch {
    return json.includes(person.name);
  }
}

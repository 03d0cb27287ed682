// An erasure puts stubs in the place of a person's records, and a checkpoint vouches for the stubs.
import * as v from "valibot";
import { currentTransactions } from "../../aspects/transactions/internal.ts";
import { check, optionsOf, satisfying } from "../../support/options/mod.ts";
import { sha256, type Signers } from "./chain.ts";
import { type AuditEntry, type AuditRecord, type EncodedEntry, encodeEntry } from "./record.ts";
import { type Line, type Scan, scanOptions, visitLines } from "./scan.ts";
import type { AuditEraseOptions, AuditFault, AuditScanOptions } from "./store.ts";
import { formatTime } from "./time.ts";
import { faultAt, judge } from "./verify.ts";

/** Whose records to erase. */
export interface Person {
  readonly field: "subject" | "actor";
  readonly name: string;
}

/** The options of `erase`, checked. */
export interface ErasePlan extends AuditScanOptions {
  readonly person: Person;
  readonly force?: boolean;
}

/** What takes the place of one line. */
export interface Stub extends Pick<Line, "position" | "text"> {
  readonly sequence: number;
  /** The record's own, by which the line is known again. */
  readonly hash: string;
}

/** What a store has to do: append the checkpoints, and only then put the stubs in place. */
export interface Erasure {
  readonly person: Person;
  /** In the order of their positions. */
  readonly stubs: Stub[];
  readonly fault: string | undefined;
}

const STUBS_IN_A_CHECKPOINT = 1000;

/** Ids that we made. Any other may name the person. */
const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}(?:#\d+)?$/;

export function planErase(options: AuditEraseOptions): ErasePlan {
  const action = "erase audit records";
  const isName = (name: unknown) => typeof name === "string" && name !== "";
  const name = v.optional(satisfying<string>(isName, "must be a string that is not empty"));
  const { subject, actor, ...rest } = check(
    action,
    optionsOf({ subject: name, actor: name, force: v.optional(v.boolean()), ...scanOptions() }),
    options,
  );
  if ((subject === undefined) === (actor === undefined)) {
    const got = subject ? "both" : "neither";
    throw new TypeError(`Cannot ${action}: expected one of subject and actor, got ${got}`);
  }
  if (currentTransactions().length) {
    throw new Error(
      `Cannot ${action} inside a transaction: its own records are stored only as it ends, and an ` +
        "erasure cannot be rolled back. Erase after the transactional call",
    );
  }
  return { ...rest, person: { field: subject ? "subject" : "actor", name: (subject ?? actor)! } };
}

export const isAbout = ({ field, name }: Person, { actor, subjects }: AuditEntry): boolean =>
  field === "actor" ? actor === name : subjects?.includes(name) === true;

function stubOf(record: AuditRecord): string {
  const { sequence, id = "", time, type, outcome, pruned, keyId, previous, hash } = record;
  return JSON.stringify({
    version: 2,
    sequence,
    // With its id, a durable event that is delivered again does not bring the record back.
    id: UUID.test(id) ? id : undefined,
    time,
    // A prune's checkpoint loses only its actor.
    type: pruned && type,
    outcome,
    pruned,
    erased: true,
    keyId,
    previous,
    hash,
  });
}

/** The records must verify, or an erasure would cover up an edit. An unreadable line may be one of them. */
export async function findErasure(
  scan: Scan,
  signers: Signers,
  plan: ErasePlan,
  place: string,
): Promise<Erasure> {
  const { person } = plan;
  const stubs: Stub[] = [];
  let firstBad: AuditFault | undefined;
  let sequence = 0;
  await visitLines(scan, plan, (line) => {
    const { record, flaw } = judge(line, signers);
    sequence = record?.sequence ?? sequence + 1;
    if (record && !isAbout(person, record)) return;
    if (flaw) firstBad ??= faultAt(sequence, flaw, line);
    if (!record) return;
    stubs.push({ position: line.position, text: stubOf(record), sequence, hash: record.hash });
  });
  if (firstBad && !plan.force) {
    const remedy = "To erase all the same, and note that in the checkpoint, pass force (--force).";
    const message =
      `Cannot erase from ${place}: ${firstBad.message}. Nothing was erased. ${remedy}`;
    throw Object.assign(new Error(message), { firstBad });
  }
  return { person, stubs, fault: firstBad?.message };
}

/** The checkpoints, each with its stubs. They have no actor, who may be the very person. */
export function* checkpointsOf({ stubs, fault }: Erasure): Generator<[EncodedEntry, Stub[]]> {
  for (let start = 0; start < stubs.length; start += STUBS_IN_A_CHECKPOINT) {
    const some = stubs.slice(start, start + STUBS_IN_A_CHECKPOINT);
    const digests = Object.fromEntries(some.map(({ sequence, text }) => [sequence, sha256(text)]));
    const checkpoint = encodeEntry({
      time: formatTime(Date.now()),
      type: "audit.erased",
      outcome: "event",
      erasure: { stubs: digests, fault },
    });
    yield [checkpoint, some];
  }
}

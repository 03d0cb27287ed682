import * as v from "valibot";
import { check, optionsOf, satisfying } from "../../support/options/mod.ts";
import { type Head, keyMismatch, matchesHash, sha256, type Signers, START } from "./chain.ts";
import { type AuditCheckpoint, type AuditRecord, HASH, parseRecord } from "./record.ts";
import { type Line, type Scan, scanOptions, visitLines } from "./scan.ts";
import type { AuditFault, AuditVerdict, AuditVerifyOptions } from "./store.ts";

/** What is wrong with a record, as the end of a sentence about it. */
interface Flaw {
  readonly reason: AuditFault["reason"];
  readonly what: string;
}

type Place = Pick<Line, "number" | "segment">;

/** The stub of an erased record, until a checkpoint vouches for it. */
interface Stub extends Place {
  readonly digest: string;
  readonly pruned: AuditCheckpoint | undefined;
}

/** A line, judged by itself. One with no flaw has a record. A stub still needs its checkpoint. */
export type Judged =
  | { record: AuditRecord; flaw?: undefined }
  | { record?: AuditRecord; flaw: Flaw };

export function judge({ text, damage }: Line, signers: Signers): Judged {
  const record = parseRecord(text);
  if (typeof record === "string") {
    return { flaw: { reason: "unreadable", what: `cannot be read: its text ${damage ?? record}` } };
  }
  const mismatch = keyMismatch(signers, record.keyId);
  if (mismatch) return { record, flaw: { reason: "key", what: mismatch } };
  if (!damage && (record.erased || matchesHash(text, record, signers))) return { record };
  const what = `was edited: it ${damage ?? "does not match its hash"}`;
  return { record, flaw: { reason: "edited", what } };
}

export function faultAt(sequence: number, { reason, what }: Flaw, at?: Place): AuditFault {
  const { number: line, segment } = at ?? {};
  const where = line ? ` (line ${line}${segment ? ` of ${segment}` : ""})` : "";
  const message = `Record ${sequence} ${what}${where}`;
  return { sequence, ...(line && { line }), ...(segment && { segment }), reason, message };
}

const removed = (instead: number): Flaw => ({
  reason: "removed",
  what: `was removed: record ${instead} stands in its place`,
});
const late: Flaw = { reason: "reordered", what: "is out of order: later records stand before it" };
const unvouched: Flaw = {
  reason: "removed",
  what: "was removed: a stub stands in its place, and no checkpoint of an erasure vouches for that",
};

/** What keeps a record that is sound by itself from following `head`. */
function faultInLink(head: Head, record: AuditRecord, line: Line): AuditFault | undefined {
  const next = head.sequence + 1;
  if (record.sequence > next) return faultAt(next, removed(record.sequence), line);
  if (record.sequence < next) {
    const what = `is out of order: record ${record.sequence} stands in its place a second time`;
    return faultAt(next, { reason: "reordered", what }, line);
  }
  if (record.previous === head.hash) return undefined;
  // Both are sound alone, so one of the two was given a new hash. Name the earlier.
  const what = next > 1
    ? `was edited and hashed again, or what follows is from another chain: record ${next} does not link to it`
    : "was edited: it does not start a chain";
  return faultAt(Math.max(head.sequence, 1), { reason: "edited", what }, line);
}

/**
 * Follows a chain line by line. One that starts after record 1 is followed on trust, since the
 * checkpoint that has to answer for that comes later in it. So is a stub.
 */
export class Walk {
  #first: { line: Line; flaw: Flaw | undefined } | undefined;
  /** What the first line links to. */
  #origin = START;
  #head = START;
  /** Of the checkpoints so far, the one that reaches furthest. */
  #pruned: AuditCheckpoint | undefined;
  #fault: AuditFault | undefined;
  #faultLine: Line | undefined;
  /** The lowest sequence number anywhere. */
  #lowest = Infinity;
  /** By sequence number. */
  readonly #stubs = new Map<number, Stub>();
  #erased = 0;
  readonly #seen: Head;
  readonly #unmet: Set<string>;

  /** The chain must hold `seen`, a head that the store has come by, and `kept`, one from elsewhere. */
  constructor(seen: Head, kept: string = START.hash) {
    this.#seen = seen;
    this.#unmet = new Set([kept, seen.hash].filter((hash) => hash !== START.hash));
  }

  step(line: Line, { record, flaw }: Judged): void {
    if (!this.#first) {
      this.#first = { line, flaw };
      if (!flaw && record.sequence > 1) {
        this.#origin = this.#head = { sequence: record.sequence - 1, hash: record.previous };
      }
    }
    if (!flaw && record.erased) this.#noteStub(line, record);
    else if (!flaw) this.#noteCheckpoint(record);
    this.#lowest = Math.min(this.#lowest, record?.sequence ?? Infinity);
    // A record that seemed removed may yet turn up.
    if (this.#fault?.reason === "removed" && this.#fault.sequence === record?.sequence) {
      this.#fault = faultAt(record.sequence, late, this.#faultLine);
    }
    if (this.#fault) return;
    this.#faultLine = line;
    this.#fault = flaw
      ? faultAt(this.#head.sequence + 1, flaw, line)
      : faultInLink(this.#head, record, line);
    if (this.#fault || flaw) return;
    this.#head = record;
    if (this.#unmet.size) this.#unmet.delete(record.hash);
  }

  #noteStub({ text, number, segment }: Line, { sequence, pruned }: AuditRecord): void {
    // A second stub under one number must not take the place of the first.
    if (this.#stubs.has(sequence)) return;
    this.#stubs.set(sequence, { digest: sha256(text), number, segment, pruned });
    this.#erased++;
  }

  #noteCheckpoint({ pruned, erasure }: Pick<AuditRecord, "pruned" | "erasure">): void {
    if (pruned && pruned.sequence > this.#start.sequence) this.#pruned = pruned;
    if (!erasure) return;
    for (const [sequence, digest] of Object.entries(erasure.stubs)) {
      const stub = this.#stubs.get(Number(sequence));
      if (stub?.digest !== digest) continue;
      this.#stubs.delete(Number(sequence));
      this.#noteCheckpoint(stub);
    }
  }

  /** Whether no further line can change the verdict. */
  get isSettled(): boolean {
    const isStartKnown = !this.#first?.flaw && this.#origin.sequence <= this.#start.sequence;
    return this.#fault !== undefined && this.#fault.reason !== "removed" && isStartKnown &&
      !this.#stubs.size;
  }

  verdict(): AuditVerdict {
    const atStart = this.#faultAtStart();
    if (atStart) return { ok: false, count: 0, firstBad: atStart };
    const firstBad = this.#faultInStubs() ?? this.#fault ?? this.#faultAtEnd();
    const { sequence: before } = this.#origin;
    if (firstBad) return { ok: false, count: firstBad.sequence - 1 - before, firstBad };
    const { sequence, hash: head } = this.#head;
    return {
      ok: true,
      count: sequence - before,
      head,
      ...(this.#pruned && { pruned: this.#pruned }),
      ...(this.#erased && { erased: this.#erased }),
    };
  }

  /** What the first record that must be kept links to. */
  get #start(): Head {
    return this.#pruned ?? START;
  }

  /** A chain may start before its checkpoint says, where a prune was stopped halfway. */
  #faultAtStart(): AuditFault | undefined {
    const { line, flaw } = this.#first ?? {};
    const next = this.#start.sequence + 1;
    const first = this.#origin.sequence + 1;
    if (flaw) return faultAt(next, flaw, line);
    if (first > next) {
      if (this.#lowest === next) return faultAt(next, late, line);
      const fault = faultAt(next, removed(first), line);
      if (!this.#fault) return fault;
      const doubt = "Or it was pruned, and the checkpoint is lost to a later fault";
      return { ...fault, message: `${fault.message}. ${doubt}: ${this.#fault.message}` };
    }
    if (first < next || this.#origin.hash === this.#start.hash) return undefined;
    const what = "was edited: it does not link to the last record that was pruned";
    return faultAt(next, { reason: "edited", what }, line);
  }

  #faultInStubs(): AuditFault | undefined {
    const [first] = this.#stubs;
    if (!first || first[0] >= (this.#fault?.sequence ?? Infinity)) return undefined;
    const fault = faultAt(first[0], unvouched, first[1]);
    if (!this.#fault) return fault;
    const doubt = "Or the checkpoint is lost to a later fault";
    return { ...fault, message: `${fault.message}. ${doubt}: ${this.#fault.message}` };
  }

  #faultAtEnd(): AuditFault | undefined {
    const origin = this.#origin;
    // Another process may have pruned all that this one wrote.
    const isPruned = (hash: string) =>
      hash === origin.hash || (hash === this.#seen.hash && this.#seen.sequence < origin.sequence);
    const hash = [...this.#unmet].find((hash) => !isPruned(hash));
    if (!hash) return undefined;
    const older = origin.sequence ? ", unless that is among the pruned ones" : "";
    const what =
      `is missing, or the chain was rewritten: no record has the known head ${hash}${older}`;
    return faultAt(this.#head.sequence + 1, { reason: "cut", what });
  }
}

export function checkVerifyOptions(options: AuditVerifyOptions = {}): AuditVerifyOptions {
  const isHash = (hash: string) => typeof hash === "string" && HASH.test(hash.toLowerCase());
  const schema = optionsOf({
    head: v.optional(satisfying(isHash, "must be a hash of 64 hexadecimal digits")),
    ...scanOptions(),
  });
  return check("verify the audit records", schema, options);
}

/** Walks a chain to its first fault. */
export async function verifyLines(
  scan: Scan,
  signers: Signers,
  seen: Head,
  options: AuditVerifyOptions,
): Promise<AuditVerdict> {
  const walk = new Walk(seen, options.head?.toLowerCase());
  await visitLines(scan, options, (line) => {
    walk.step(line, judge(line, signers));
    return walk.isSettled;
  });
  return walk.verdict();
}

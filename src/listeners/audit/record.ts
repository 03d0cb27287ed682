// A stored record, which docs/audit-format.md specifies. Version 2 is written, and 1 is read too.
import { Buffer } from "node:buffer";
import * as v from "valibot";
import { isRecord } from "../../support/values.ts";
import {
  check,
  once,
  oneOf,
  optionsOf,
  receivedWord,
  satisfying,
} from "../../support/options/mod.ts";
import { isStoredTime, STORED_TIME } from "./time.ts";

/** How a call ended, or `"event"` for a domain event. */
export type AuditOutcome = "return" | "throw" | "event";

/** One changed value. An added one has no `from`, and a removed one no `to`. */
export interface AuditChange {
  /** The keys and indexes that lead to the value. */
  readonly path: readonly (string | number)[];
  /** The value before the call. */
  readonly from?: unknown;
  /** The value after the call. */
  readonly to?: unknown;
}

/** What happened, as masked JSON data. */
export interface AuditEntry {
  /** A stable id of at most 200 characters. A store keeps only the first entry with each id. */
  readonly id?: string;
  /** When the call started or the event was published, as `Date.prototype.toISOString` gives it. */
  readonly time: string;
  /** The context's `actor`. */
  readonly actor?: string;
  /** The rest of the context, where there is any. */
  readonly context?: Readonly<Record<string, unknown>>;
  /** What the record is about, such as `["invoice:42", "customer:7"]`. */
  readonly subjects?: readonly string[];
  /** Of a call: the advised object's name. */
  readonly name?: string;
  /** Of a call: the method's name. */
  readonly method?: string;
  /** Of a call: the arguments by parameter name, as they were when passed. */
  readonly args?: Readonly<Record<string, unknown>>;
  /** Of a domain event: its type. */
  readonly type?: string;
  /** Of a domain event: its payload. */
  readonly payload?: unknown;
  /** How the call ended, or `"event"`. */
  readonly outcome: AuditOutcome;
  /** Of a call that returned: its result. */
  readonly result?: unknown;
  /** Of a call that threw: its error. */
  readonly error?: unknown;
  /** Of a call: how long it took. */
  readonly durationMs?: number;
  /** Of a call under `auditChanges`: what it changed, in the order of the value's keys. */
  readonly changes?: readonly AuditChange[];
  /** Of a call under `auditChanges` whose `read` failed: that error. What changed is not known. */
  readonly changesError?: unknown;
  /** The transaction that this happened in was rolled back. */
  readonly rolledBack?: true;
}

/** What a prune removed: every record up to one. */
export interface AuditCheckpoint {
  /** The sequence number of the last record that was removed. */
  readonly sequence: number;
  /** Its hash, which the first record that was kept links to. */
  readonly hash: string;
  /** The `before` that was asked for. */
  readonly before: string;
  /** Where `force` removed records that did not verify: the first fault among them. */
  readonly fault?: string;
}

/** What an erasure removed. */
export interface AuditErasure {
  /** By sequence number, the SHA-256 of each stub that stands in a record's place. */
  readonly stubs: Readonly<Record<string, string>>;
  /** Where `force` went past a record that did not verify: the first fault. */
  readonly fault?: string;
}

/** A stored entry with its place in the hash chain. */
export interface AuditRecord extends AuditEntry {
  /** The version of the stored format. */
  readonly version: 1 | 2;
  /** Counts from 1, without gaps, in the order of storing. */
  readonly sequence: number;
  /** Of the record that a prune leaves. No appended entry can have it. */
  readonly pruned?: AuditCheckpoint;
  /** Of the record that an erasure leaves. No appended entry can have it. */
  readonly erasure?: AuditErasure;
  /** This is the stub of an erased record, which keeps its `time`, `outcome` and place in the chain. */
  readonly erased?: true;
  /** Tells which key signed the record. Absent where none did. */
  readonly keyId?: string;
  /** The hash of the record before; 64 zeros in the first. */
  readonly previous: string;
  /** The SHA-256 or HMAC-SHA-256 of the stored text up to this field, in hex. */
  readonly hash: string;
}

/** An entry, fixed as text when it was appended. */
export interface EncodedEntry {
  readonly id: string | undefined;
  readonly json: string;
  readonly bytes: number;
  /** It was committed to a table's staging rows, and has to be removed from there. */
  readonly isStaged?: boolean;
}

export const OUTCOMES: readonly AuditOutcome[] = ["return", "throw", "event"];

export const HASH: RegExp = /^[0-9a-f]{64}$/;

/** How every record of every version begins. */
export const OPENING = '{"version":';

const MAX_ENTRY_BYTES = 4 * 2 ** 20;

/** Well below what `JSON.stringify` and other recursive code can take. */
const MAX_DEPTH = 1000;

export const TOO_DEEP = "is nested more than 1000 levels deep";

/** A circular value counts as too deep. */
export function isTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== "object" || value === null) return false;
  if (typeof (value as Date).toJSON === "function") return false;
  return depth > MAX_DEPTH || Object.values(value).some((part) => isTooDeep(part, depth + 1));
}

const isDuration = (value: unknown): boolean => Number.isFinite(value) && (value as number) >= 0;

const isChange = (change: unknown): boolean =>
  isRecord(change) && Array.isArray(change.path) &&
  change.path.every((key) => typeof key === "string" || typeof key === "number");

const isListOf = (isItem: (item: unknown) => boolean) => (list: unknown): boolean =>
  Array.isArray(list) && Array.from(list).every(isItem);

const areChanges = /* @__PURE__ */ isListOf(isChange);
const areSubjects = /* @__PURE__ */ isListOf((subject) => typeof subject === "string");

/** In the order in which the fields are stored. */
const entrySchema = /* @__PURE__ */ once(() => {
  const text = v.optional(v.string());
  const fields = v.optional(satisfying(isRecord, "must be an object"));
  const isId = (id: unknown) => typeof id === "string" && id && id.length <= 200;
  return optionsOf({
    id: v.optional(satisfying<string>(isId, "must be a string of 1 to 200 characters")),
    time: satisfying(isStoredTime, "must be like 2030-01-31T09:00:00.000Z", receivedWord),
    actor: text,
    context: fields,
    subjects: v.optional(satisfying(areSubjects, "must be a list of strings")),
    name: text,
    method: text,
    args: fields,
    type: text,
    payload: v.unknown(),
    outcome: oneOf(OUTCOMES),
    result: v.unknown(),
    error: v.unknown(),
    durationMs: v.optional(satisfying(isDuration, "must be a number of at least 0")),
    changes: v.optional(satisfying(areChanges, "must be a list of { path, from, to }")),
    changesError: v.unknown(),
    rolledBack: v.optional(satisfying((flag) => flag === true, "must be true, or left out")),
  });
});

/** What would mislead a query or a verify in any other form. Times, for one, are compared as text. */
const recordSchema = /* @__PURE__ */ once(() => {
  const text = v.optional(v.string());
  const sequence = v.custom(Number.isSafeInteger);
  const time = v.pipe(v.string(), v.regex(STORED_TIME));
  const hash = v.pipe(v.string(), v.regex(HASH));
  return v.object({
    sequence,
    time,
    outcome: v.picklist(OUTCOMES),
    durationMs: v.optional(v.number()),
    previous: v.string(),
    hash,
    id: text,
    actor: text,
    name: text,
    method: text,
    type: text,
    keyId: text,
    subjects: v.optional(v.custom(areSubjects)),
    changes: v.optional(v.custom(areChanges)),
    rolledBack: v.optional(v.literal(true)),
    erased: v.optional(v.literal(true)),
    erasure: v.optional(v.object({ stubs: v.record(v.string(), hash), fault: text })),
    pruned: v.optional(v.object({ sequence, hash, before: time, fault: text })),
  });
});

/** Gives the entry with its fields in order, or refuses what a store could not read back. */
export function checkEntry(entry: AuditEntry): AuditEntry {
  const action = "append to the audit store";
  const checked = check(action, entrySchema(), entry, { name: "an entry" }) as AuditEntry;
  if (!isTooDeep(checked)) return checked;
  throw new RangeError(`Cannot ${action}: the entry ${TOO_DEEP}, or is circular`);
}

/**
 * The same for an entry that a listener has built, where only what came from the event can be
 * wrong. A live call's is tested by hand, as the schema would add a fifth to its cost.
 */
export function checkBuiltEntry(entry: AuditEntry): AuditEntry {
  const { id, time, name, args, durationMs } = entry;
  const isSoundCall = id === undefined && isStoredTime(time) && typeof name === "string" &&
    isRecord(args) && isDuration(durationMs);
  return isSoundCall ? entry : checkEntry(entry);
}

/** Fixes an entry as JSON. Its fields must be sound and in order already. */
export function encodeEntry(
  entry: AuditEntry & Pick<AuditRecord, "pruned" | "erasure">,
): EncodedEntry {
  const json = JSON.stringify(entry);
  const bytes = Buffer.byteLength(json);
  if (bytes > MAX_ENTRY_BYTES) {
    throw new RangeError(
      `Cannot append to the audit store: the entry takes ${bytes} bytes, over the limit of 4 MiB`,
    );
  }
  return { id: entry.id, json, bytes };
}

/** The record in a line, or why there is none, as the end of a sentence about the line. */
export function parseRecord(line: string): AuditRecord | string {
  let value: unknown;
  try {
    value = JSON.parse(line);
  } catch {
    if (/\}\r+\{/.test(line)) return "holds records parted by a lone CR, not by LF or CRLF";
    if (line === "{" || line === "[") {
      return "starts indented JSON, where one record a line is needed";
    }
    return line.includes("\0") ? "holds NUL bytes" : "is not JSON";
  }
  if (!isRecord(value) || typeof value.version !== "number") return "is not an audit record";
  if (value.format === "callweave-trace") {
    return 'is the header of a trace, which "callweave view" opens, and not an audit record';
  }
  if (value.version !== 1 && value.version !== 2) {
    return `has format version ${value.version}, and this release reads 1 and 2`;
  }
  const { issues } = v.safeParse(recordSchema(), value, { abortEarly: true });
  if (issues) return `has no "${v.getDotPath(issues[0])}" in the form that audit records have it`;
  return value as unknown as AuditRecord;
}

/** A field of the context as it is filtered by. Ids are often numbers, and a shell gives only text. */
export const asFilterText = (value: unknown): string | undefined =>
  ["string", "number", "boolean"].includes(typeof value) ? String(value) : undefined;

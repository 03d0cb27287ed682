// Version 1 of the stored format, which docs/audit-format.md specifies. It can never change.
import { isRecord } from "../core/internal.ts";
import type { EncodedEntry } from "./entry.ts";
import { type AuditRecord, OUTCOMES } from "./record.ts";
import type { Signer, Signers } from "./signer.ts";
import { STORED_TIME } from "./time.ts";

/** The end of a chain. */
export interface Head {
  readonly sequence: number;
  readonly hash: string;
}

export const START: Head = {
  sequence: 0,
  hash: "0000000000000000000000000000000000000000000000000000000000000000",
};

/** How every record of every version begins. */
export const OPENING = '{"version":';

export const HASH: RegExp = /^[0-9a-f]{64}$/;

// The length of `,"hash":"…"}`
const CLOSING_LENGTH = 75;

const TEXTS = ["id", "actor", "name", "method", "type", "keyId"] as const;

/** Chains entries onto `head`, leaving out those whose id is known or comes twice. */
export function seal(
  entries: readonly EncodedEntry[],
  { sequence, hash }: Head,
  signer: Signer,
  known: { has(id: string): boolean },
): { lines: string[]; ids: Set<string>; head: Head } {
  const lines: string[] = [];
  const ids = new Set<string>();
  const link = `${signer.keyId ? `,"keyId":"${signer.keyId}"` : ""},"previous":"`;
  for (const { id, json } of entries) {
    if (id !== undefined) {
      if (known.has(id) || ids.has(id)) continue;
      ids.add(id);
    }
    const text = `{"version":1,"sequence":${++sequence},${json.slice(1, -1)}${link}${hash}"`;
    hash = signer.hash(text);
    lines.push(`${text},"hash":"${hash}"}`);
  }
  return { lines, ids, head: { sequence, hash } };
}

/** The hash is of the text itself, so nothing rests on how a JSON library orders or escapes. */
export function matchesHash(line: string, record: AuditRecord, signers: Signers): boolean {
  const text = line.slice(0, -CLOSING_LENGTH);
  return line.endsWith(`,"hash":"${record.hash}"}`) &&
    signers.some((signer) => signer.keyId === record.keyId && signer.hash(text) === record.hash);
}

const isText = (value: unknown): boolean => value === undefined || typeof value === "string";
const fits = (form: RegExp, value: unknown): boolean =>
  typeof value === "string" && form.test(value);

/** The first field that would mislead a query or a verify. Times, for one, are compared as text. */
function badFieldOf(record: AuditRecord): string | undefined {
  if (!Number.isSafeInteger(record.sequence)) return "sequence";
  if (!fits(STORED_TIME, record.time)) return "time";
  if (!OUTCOMES.includes(record.outcome)) return "outcome";
  if (record.durationMs !== undefined && typeof record.durationMs !== "number") return "durationMs";
  if (typeof record.previous !== "string") return "previous";
  if (!fits(HASH, record.hash)) return "hash";
  return TEXTS.find((field) => !isText(record[field]));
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
  if (value.version !== 1) {
    return `has format version ${value.version}, and this release reads only 1`;
  }
  const record = value as unknown as AuditRecord;
  const field = badFieldOf(record);
  return field ? `has no "${field}" in the form that audit records have it` : record;
}

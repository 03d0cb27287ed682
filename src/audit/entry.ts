import { Buffer } from "node:buffer";
import { checkNames, checkOptional, isRecord, refusal } from "./checks.ts";
import { type AuditEntry, MAX_ENTRY_BYTES, OUTCOMES } from "./record.ts";
import { isStoredTime } from "./time.ts";

/** An entry, fixed as text when it was appended. */
export interface EncodedEntry {
  readonly id: string | undefined;
  readonly json: string;
  readonly bytes: number;
}

const action = "append to the audit store";
// deno-fmt-ignore
const FIELDS = [
  "id", "time", "actor", "context", "name", "method", "args", "type", "payload", "outcome",
  "result", "error", "durationMs",
];

/** Checks an entry, so that no store is handed what it could not read back, and fixes it as JSON. */
export function encodeEntry(entry: AuditEntry): EncodedEntry {
  checkNames(action, entry, FIELDS);
  const { id, time, actor, context, name, method, args, type, payload, outcome } = entry;
  const { result, error, durationMs } = entry;
  if (id !== undefined && (typeof id !== "string" || !id || id.length > 200)) {
    throw refusal(action, "id must be a string of 1 to 200 characters", id);
  }
  if (!isStoredTime(time)) {
    throw refusal(action, "time must be like 2030-01-31T09:00:00.000Z", time);
  }
  if (!OUTCOMES.includes(outcome)) {
    throw refusal(action, `outcome must be one of ${OUTCOMES.join(", ")}`, outcome);
  }
  checkOptional(action, "actor", actor, "string");
  checkOptional(action, "name", name, "string");
  checkOptional(action, "method", method, "string");
  checkOptional(action, "type", type, "string");
  if (context !== undefined && !isRecord(context)) {
    throw refusal(action, "context must be an object", context);
  }
  if (args !== undefined && !isRecord(args)) throw refusal(action, "args must be an object", args);
  if (durationMs !== undefined && !(Number.isFinite(durationMs) && durationMs >= 0)) {
    throw refusal(action, "durationMs must be a number of at least 0", durationMs);
  }
  // deno-fmt-ignore
  const json = JSON.stringify({
    id, time, actor, context, name, method, args, type, payload, outcome, result, error, durationMs,
  });
  const bytes = Buffer.byteLength(json);
  if (bytes > MAX_ENTRY_BYTES) {
    throw new RangeError(
      `Cannot ${action}: the entry takes ${bytes} bytes, over the limit of 4 MiB`,
    );
  }
  return { id, json, bytes };
}

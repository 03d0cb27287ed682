import { Buffer } from "node:buffer";
import { isRecord } from "../core/internal.ts";
import { optionChecker } from "../options/mod.ts";
import { type AuditEntry, MAX_ENTRY_BYTES, OUTCOMES } from "./record.ts";
import { isStoredTime } from "./time.ts";

/** An entry, fixed as text when it was appended. */
export interface EncodedEntry {
  readonly id: string | undefined;
  readonly json: string;
  readonly bytes: number;
}

const action = "append to the audit store";
const check = /* @__PURE__ */ optionChecker(action);
// deno-fmt-ignore
const FIELDS = [
  "id", "time", "actor", "context", "name", "method", "args", "type", "payload", "outcome",
  "result", "error", "durationMs",
];

/** Checks an entry, so that no store is handed what it could not read back, and fixes it as JSON. */
export function encodeEntry(entry: AuditEntry): EncodedEntry {
  check.keys("an entry", entry, FIELDS);
  const { id, time, actor, context, name, method, args, type, payload, outcome } = entry;
  const { result, error, durationMs } = entry;
  const isId = id === undefined || (typeof id === "string" && id && id.length <= 200);
  check.that(isId, "id must be a string of 1 to 200 characters", id);
  check.word(isStoredTime(time), "time must be like 2030-01-31T09:00:00.000Z", time);
  check.oneOf("outcome", outcome, OUTCOMES);
  check.optional("actor", actor, "string");
  check.optional("name", name, "string");
  check.optional("method", method, "string");
  check.optional("type", type, "string");
  check.that(context === undefined || isRecord(context), "context must be an object", context);
  check.that(args === undefined || isRecord(args), "args must be an object", args);
  const isDuration = durationMs === undefined || (Number.isFinite(durationMs) && durationMs >= 0);
  check.that(isDuration, "durationMs must be a number of at least 0", durationMs);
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

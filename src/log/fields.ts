import type { CallStart } from "../core/mod.ts";
import { type Context, snapshotContext } from "../context/internal.ts";
import { isErrorSnapshot, trimStacks } from "./writing/error-snapshot.ts";
import { claimPrinting } from "./writing/logged-errors.ts";
import type { Fields } from "./writing/writer.ts";
import {
  type CallSnapshot,
  type Json,
  snapshotCall,
  type SnapshotOptions,
} from "../snapshot/mod.ts";
import { claimHistory, withCallersSecrets } from "./call-history.ts";

/** What a line says of a call, apart from how it ended. */
export interface Opening {
  readonly call: CallSnapshot;
  readonly context: Json | undefined;
}

export function openingOf(
  event: CallStart,
  context: Context | undefined,
  limits: SnapshotOptions,
): Opening {
  const call = withCallersSecrets(snapshotCall(event, limits));
  return { call, context: snapshotContext(context, limits, call) };
}

/** The error, with its stack and history unless it is expected or an inner call has shown them. */
export function addError(
  fields: Fields,
  error: unknown,
  call: CallSnapshot,
  printing: { logger: object; callId: number; requestId: unknown } | undefined,
): void {
  const { lines, loggedIn } = printing ? claimHistory(error, call, printing) : {};
  const json = fields.error = call.snapshot(error, "error");
  if (!printing) {
    fields.expected = true;
    return trimStacks(error, json, () => false);
  }
  trimStacks(error, json, (each) => claimPrinting(each, printing) || (!!lines && each === error));
  if (lines) fields.history = lines;
  if (loggedIn === undefined) return;
  fields.error = isErrorSnapshot(json) ? { name: json.name } : {};
  fields.errorLoggedIn = loggedIn;
}

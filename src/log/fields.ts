import type { Context } from "../context/ambient.ts";
import type { CallStart } from "../core/mod.ts";
import { errorHistory } from "../shared/error-history.ts";
import {
  type CallSnapshot,
  type Json,
  snapshotCall,
  type SnapshotOptions,
} from "../snapshot/mod.ts";
import { trimStacks } from "./error-snapshot.ts";
import { claimPrinting } from "./logged-errors.ts";
import type { Fields } from "./writer.ts";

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
  const call = snapshotCall(event, limits);
  const hasContext = context && Object.values(context).some((value) => value !== undefined);
  return { call, context: hasContext ? call.snapshot(context, "context") : undefined };
}

/** The error, with its stack and history unless it is expected or an inner call has shown them. */
export function addError(
  fields: Fields,
  error: unknown,
  call: CallSnapshot,
  printing: { logger: object; callId: number; requestId: unknown } | undefined,
): void {
  fields.error = call.snapshot(error, "error");
  if (!printing) {
    fields.expected = true;
    return trimStacks(error, fields.error, () => false);
  }
  trimStacks(error, fields.error, (each) => claimPrinting(each, { part: "stack", ...printing }));
  const history = errorHistory.get(error as object);
  if (history?.length && claimPrinting(error as object, { part: "history", ...printing })) {
    fields.history = [...history];
  }
}

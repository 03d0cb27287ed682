import type { Context } from "../context/mod.ts";
import type { CallReturn, CallStart, CallThrow } from "../core/mod.ts";
import {
  type CallSnapshot,
  snapshot,
  snapshotCall,
  type SnapshotOptions,
} from "../snapshot/mod.ts";
import { isRecord } from "./checks.ts";
import type { AuditEntry } from "./record.ts";
import { formatTime } from "./time.ts";

/** Who acted, and the rest of the context. */
export type Who = Pick<AuditEntry, "actor" | "context">;

/** What has to be taken as a call starts, because the method may change it. */
export interface Started {
  readonly who: Who;
  readonly call: CallSnapshot;
}

const nobody: Who = {};

function isEmpty(values: object): boolean {
  for (const _name in values) return false;
  return true;
}

export function captureContext(values: Context, masking: SnapshotOptions | undefined): Who {
  if (isEmpty(values)) return nobody;
  // The actor and the request come first, where no limit on size can cut them off.
  const ordered = { actor: undefined, requestId: undefined, ...values };
  const given = Object.entries(ordered).filter(([, value]) => value !== undefined);
  const masked = snapshot(Object.fromEntries(given), masking);
  const { actor, ...context } = isRecord(masked) ? masked : { actor: undefined, context: masked };
  return {
    // Untyped callers set a numeric id or a whole user, and it still has to be found by a query.
    actor: typeof actor === "string" ? actor : actor === null ? undefined : JSON.stringify(actor),
    context: isEmpty(context) ? undefined : context,
  };
}

export function captureStart(
  event: CallStart,
  context: Context,
  masking: SnapshotOptions | undefined,
): Started {
  return { who: captureContext(context, masking), call: snapshotCall(event, masking) };
}

export function callEntry(
  event: CallReturn | CallThrow,
  { who, call }: Started,
  id?: string,
): AuditEntry {
  const threw = "error" in event;
  const result = threw ? undefined : event.result;
  return {
    id,
    time: formatTime(event.time),
    actor: who.actor,
    context: who.context,
    name: event.name,
    method: String(event.method),
    args: call.args,
    outcome: threw ? "throw" : "return",
    result: result === undefined ? undefined : call.snapshot(result),
    error: threw ? call.snapshot(event.error) : undefined,
    durationMs: Math.round(event.durationMs * 1000) / 1000,
  };
}

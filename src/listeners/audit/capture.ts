import { AsyncLocalStorage } from "node:async_hooks";
import type { Context } from "../../support/context/mod.ts";
import type { CallListeners, CallReturn, CallStart, CallThrow } from "../../core/mod.ts";
import { currentScope, snapshotContext } from "../../support/context/internal.ts";
import {
  captureCall,
  flowStorage,
  secretScope,
  settingsFor,
} from "../../support/snapshot/internal.ts";
import type { CallSnapshot, SnapshotOptions } from "../../support/snapshot/mod.ts";
import { changesOf } from "./call-changes.ts";
import type { AuditEntry } from "./record.ts";
import { formatTime } from "./time.ts";

/** Who acted, and the rest of the context. */
export type Who = Pick<AuditEntry, "actor" | "context">;

/** What has to be taken as a call starts, because the method may change it. */
export interface Started {
  /** Asked as the call ends, since the request may get its actor during the call. */
  readonly who: () => Who;
  readonly call: CallSnapshot;
}

const nobody: Who = {};

/** Has the secrets of each call masked in the records of all that it starts. */
export function auditScope(masking: SnapshotOptions): CallListeners["asyncScope"] {
  flowStorage(AsyncLocalStorage);
  return secretScope(settingsFor(masking));
}

export function captureContext(
  values: Context,
  masking: SnapshotOptions,
  call?: CallSnapshot,
): Who {
  const masked = snapshotContext(values, masking, call);
  if (!masked) return nobody;
  // A snapshot shows a bigint as "42n", which a query or an erasure by "42" would miss.
  for (const name in masked) {
    const value = values[name];
    if (typeof value === "bigint" && masked[name] === `${value}n`) masked[name] = String(value);
  }
  const { actor, ...context } = masked;
  return {
    // Untyped callers set a numeric id or a whole user, and it still has to be found by a query.
    actor: typeof actor === "string" ? actor : actor === null ? undefined : JSON.stringify(actor),
    context: Object.keys(context).length ? context : undefined,
  };
}

export function captureStart(
  event: CallStart,
  context: Context,
  masking: SnapshotOptions,
): Started {
  const call = captureCall(event, settingsFor(masking));
  const who = captureContext(context, masking, call);
  const scope = currentScope();
  const whoNow = () =>
    !scope || scope.context === context ? who : captureContext(scope.context, masking, call);
  return { who: whoNow, call };
}

export function callEntry(
  event: CallReturn | CallThrow,
  started: Started,
  masking: SnapshotOptions,
  id?: string,
): AuditEntry {
  const { call } = started;
  const who = started.who();
  const threw = "error" in event;
  const result = threw ? undefined : event.result;
  const described = changesOf(event)?.(masking, call);
  return {
    id,
    time: formatTime(event.time),
    actor: who.actor,
    context: who.context,
    subjects: undefined,
    name: event.name,
    method: String(event.method),
    args: call.args,
    outcome: threw ? "throw" : "return",
    result: result === undefined ? undefined : call.snapshot(result),
    error: threw ? call.snapshot(event.error) : undefined,
    durationMs: Math.round(event.durationMs * 1000) / 1000,
    changes: described?.changes,
    changesError: described?.changesError,
  };
}

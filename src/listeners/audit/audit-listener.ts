import * as v from "valibot";
import { claimDelivery } from "../../support/context/internal.ts";
import { type Context, currentContext } from "../../support/context/mod.ts";
import type { CallReturn, CallStart, CallThrow } from "../../core/mod.ts";
import { isRecord } from "../../support/values.ts";
import { check } from "../../support/options/mod.ts";
import { type Json, snapshot, type SnapshotOptions } from "../../support/snapshot/mod.ts";
import { auditScope, callEntry, captureContext, captureStart, type Started } from "./capture.ts";
import { type AuditOptions, auditOptions, createHandover, failure } from "./handover.ts";
import { isOwnWork } from "./own-work.ts";
import type { AuditEntry } from "./record.ts";
import { formatTime } from "./time.ts";

/** The options of {@link auditListener}. */
export interface AuditListenerOptions extends AuditOptions {
  /** The event's type, for a listener on one name: the bus tells the type only to a glob's. */
  type?: string;
}

type CallEvent = CallStart | CallReturn | CallThrow;

/** What a durable worker puts into the context of the listener that it calls. */
interface Delivery {
  readonly id: string;
  readonly type: string;
  readonly time: number;
}

const UNKNOWN = "(unknown)";
const UNCUT = {
  maxDepth: 64,
  maxEntries: Infinity,
  maxStringLength: Infinity,
  maxTotalLength: Infinity,
};

const isKey = (value: unknown): boolean => typeof value === "string" || typeof value === "symbol";

const isLiveCall = (payload: unknown): payload is CallEvent =>
  isRecord(payload) && typeof payload.fn === "function" && "target" in payload &&
  typeof payload.time === "number" && Array.isArray(payload.args);

/**
 * The delivery that brought this very event. Events that a durable listener emits in its turn see
 * its delivery too, and under that one id all but the first would be dropped as duplicates.
 */
function deliveryOf(
  { delivery }: Context,
  type: string | undefined,
  payload: unknown,
): Delivery | undefined {
  if (!isRecord(delivery) || typeof delivery.id !== "string") return undefined;
  if (type !== undefined && type !== delivery.type) return undefined;
  return claimDelivery(delivery, payload) ? delivery as unknown as Delivery : undefined;
}

/** A delivered call was masked and cut by its publisher. Only this listener's `redact` is left to apply. */
function deliveredEntry(
  event: CallReturn | CallThrow,
  context: Context,
  id: string | undefined,
  masking: SnapshotOptions,
): AuditEntry {
  const outcome = "error" in event ? { error: event.error } : { result: event.result };
  const { args, ...masked } = snapshot({ args: event.args, ...outcome }, {
    redact: masking.redact,
    ...UNCUT,
  }) as Record<string, Json> & { args: Record<string, Json> };
  const call = { args, snapshot: () => masked["error" in event ? "error" : "result"] ?? null };
  return callEntry(event, { who: captureContext(context, masking), call }, masking, id);
}

async function reportUnknownType(entry: AuditEntry, stored: Promise<void>): Promise<void> {
  await stored;
  throw failure(
    entry,
    "the event is stored without its type, which the bus did not tell. " +
      "Listen on a glob, or pass auditListener the option type.",
  );
}

/**
 * Makes a listener that stores a record of each domain event or call event that it hears. When it
 * is made durable, a record has the event's `id` and original time, and a second delivery adds
 * none.
 *
 * On one event name it needs `type`, and does not compile without. Where types are not checked,
 * such an event is stored as `(unknown)` and reported to `onError`. To hear every event, listen on
 * `"**"`, since mitt's `"*"` passes the type first.
 *
 * @example
 * ```ts
 * import { createBus } from "callweave";
 * import { auditListener, createAuditMemory } from "callweave/audit";
 *
 * const bus = createBus<{ "order.placed": { total: number } }>();
 * const store = createAuditMemory();
 * bus.on("order.*", auditListener({ store }));
 *
 * await bus.publish("order.placed", { total: 42 });
 * console.log((await store.query()).records[0]?.type); // order.placed
 * ```
 */
export function auditListener(
  options: AuditListenerOptions & { type: string },
): (payload: unknown, type?: PropertyKey) => Promise<void>;
/** Without `type`, the listener fits a glob, which tells it the type, and call events. */
export function auditListener(options: AuditListenerOptions): {
  (call: { name: string; method: PropertyKey; args: object }): Promise<void>;
  (payload: unknown, typeFromGlobOrOption: PropertyKey): Promise<void>;
};
export function auditListener(
  options: AuditListenerOptions,
): (payload: unknown, type?: PropertyKey) => Promise<void> {
  check("make an audit listener", auditOptions({ type: v.optional(v.string()) }), options);
  const { masking, send } = createHandover(options);
  const inFlight = new WeakMap<object, Started>();
  const recorded = new WeakSet<object>();

  // These return a promise and await none, which would keep the live event alive while it waits.
  function hearLiveCall(event: CallEvent, context: Context): Promise<void> | undefined {
    const started = inFlight.get(event.args) ?? captureStart(event, context, masking);
    if ("durationMs" in event) return send(callEntry(event, started, masking));
    inFlight.set(event.args, started);
  }

  async function hear(payload: unknown, heardType: unknown): Promise<void> {
    const context = currentContext();
    if (isLiveCall(payload)) {
      return isOwnWork(context, false) ? undefined : hearLiveCall(payload, context);
    }
    const told = isKey(heardType) || typeof heardType === "number" ? String(heardType) : undefined;
    const delivery = deliveryOf(context, told ?? options.type, payload);
    const type = told ?? options.type ?? delivery?.type;
    if (isOwnWork(context, delivery !== undefined) || type === "call:start") return;
    // An equal event that comes again in one attempt was emitted by the durable listener.
    const id = delivery && !recorded.has(delivery) ? delivery.id : undefined;
    if (delivery) recorded.add(delivery);
    const original = delivery ? { ...context, delivery: undefined } : context;
    if (type === "call:return" || type === "call:throw") {
      return send(deliveredEntry(payload as CallReturn, original, id, masking));
    }
    const entry: AuditEntry = {
      id,
      time: formatTime(delivery?.time ?? Date.now()),
      ...captureContext(original, masking),
      type: type ?? UNKNOWN,
      payload: payload === undefined ? undefined : snapshot(payload, masking),
      outcome: "event",
    };
    return type === undefined ? reportUnknownType(entry, send(entry)) : send(entry);
  }

  // mitt's "*" passes the type first. Types refuse that, as a string payload would pass for the type.
  const listener = (...args: unknown[]) =>
    args.length === 2 && isKey(args[0]) && !isKey(args[1])
      ? hear(args[1], args[0])
      : hear(args[0], args[1]);
  return Object.assign(listener, { asyncScope: auditScope(masking) });
}

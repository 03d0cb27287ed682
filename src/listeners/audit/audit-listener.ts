import * as v from "valibot";
import { claimDelivery } from "../../support/context/internal.ts";
import { type Context, currentContext } from "../../support/context/mod.ts";
import type { CallReturn, CallStart, CallThrow } from "../../core/mod.ts";
import { isRecord, withName } from "../../support/values.ts";
import { check } from "../../support/options/mod.ts";
import { type Json, snapshot, type SnapshotOptions } from "../../support/snapshot/mod.ts";
import { auditScope, callEntry, captureContext } from "./capture.ts";
import { type AuditOptions, auditOptions, createHandover, failure } from "./handover.ts";
import { isOwnWork } from "./own-work.ts";
import type { AuditEntry } from "./record.ts";
import { createRecorder } from "./recorder.ts";
import { withSubjects } from "./subjects.ts";
import { formatTime } from "./time.ts";

/** The options of {@link auditListener}. */
export interface AuditListenerOptions extends AuditOptions {
  /**
   * The event's name. Required when you listen to a single name, since the bus passes it only to
   * globs and lists.
   *
   * @remarks Without it, such a listener does not compile. In unchecked code, the event is stored
   * as `(unknown)` and reported to `onError`.
   */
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

const isDeliveredCall = (payload: unknown): payload is CallReturn | CallThrow =>
  isRecord(payload) && isRecord(payload.args) && typeof payload.durationMs === "number";

/**
 * The delivery that brought this very event. Events that a durable listener emits in its turn see
 * its delivery too, and under that one id all but the first would be dropped as duplicates.
 *
 * Another payload under the delivery's own type is either a copy that the durable listener has
 * mapped, or an event that it has emitted anew. Only a listener that is on a bus can hear the latter.
 */
function deliveryOf(
  { delivery }: Context,
  type: string | undefined,
  payload: unknown,
  isOnBus: boolean,
): Delivery | undefined {
  if (!isRecord(delivery) || typeof delivery.id !== "string") return undefined;
  if (type !== undefined && type !== delivery.type) return undefined;
  const isCopy = String(delivery.type).startsWith("call:")
    ? isDeliveredCall(payload)
    : type !== undefined && !isOnBus;
  return claimDelivery(delivery, payload) || isCopy ? delivery as unknown as Delivery : undefined;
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
  return callEntry(event, { who: () => captureContext(context, masking), call }, masking, id);
}

const unknownType = (entry: AuditEntry): Error =>
  failure(
    entry,
    "the event is stored without its type, which the bus did not tell. " +
      "Listen on a glob, or pass auditListener the option type.",
  );

/**
 * Returns a listener that stores a record of each event. Subscribe it to `"**"`, not `"*"`, to
 * record every event. As a durable listener, it keeps the event's id and time and ignores a second
 * delivery.
 *
 * @remarks That also holds for a mapped copy of the payload that is passed on under the event's
 * type. The record of an event in a transaction is stored when that ends, with `rolledBack` if it
 * failed. `bus.drain()` waits for that, and `bus.publish()` does not.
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
  const handover = createHandover(options);
  const { masking } = handover;
  const recorder = createRecorder(handover);
  /** How many records each attempt at a delivery has led to. */
  const counts = new WeakMap<Delivery, number>();
  /** It has heard an event that no delivery brought. */
  let isOnBus = false;

  /** Further records of one delivery are numbered, so that a retry repeats none of them. */
  function idOf(delivery: Delivery): string | undefined {
    const count = (counts.get(delivery) ?? 0) + 1;
    counts.set(delivery, count);
    // On a bus, an equal event that comes again was emitted by the durable listener.
    return count === 1 ? delivery.id : isOnBus ? undefined : `${delivery.id}#${count}`;
  }

  // It returns its work and awaits none, which would keep the live event alive while it waits.
  async function hear(payload: unknown, heardType: unknown): Promise<unknown> {
    const context = currentContext();
    if (isLiveCall(payload)) {
      isOnBus = true;
      if (isOwnWork(context, false)) return;
      if ("durationMs" in payload) return recorder.end(payload, context);
      return recorder.start(payload, context);
    }
    const told = isKey(heardType) || typeof heardType === "number" ? String(heardType) : undefined;
    const delivery = deliveryOf(context, told ?? options.type, payload, isOnBus);
    const type = told ?? options.type ?? delivery?.type;
    if (!delivery) isOnBus = true;
    if (isOwnWork(context, delivery !== undefined) || type === "call:start") return;
    const id = delivery && idOf(delivery);
    const original = delivery ? { ...context, delivery: undefined } : context;
    if (type === "call:return" || type === "call:throw") {
      const call = payload as CallReturn;
      const source = { ...call, args: Object.values(call.args) };
      const draft = withSubjects(deliveredEntry(call, original, id, masking), handover, source);
      return recorder.delivered(draft);
    }
    const entry: AuditEntry = {
      id,
      time: formatTime(delivery?.time ?? Date.now()),
      ...captureContext(original, masking),
      subjects: undefined,
      type: type ?? UNKNOWN,
      payload: payload === undefined ? undefined : snapshot(payload, masking),
      outcome: "event",
    };
    const named = withSubjects(entry, handover, { args: [], type, payload });
    const draft = type === undefined ? { ...named, problem: unknownType(named.entry) } : named;
    return id === undefined ? recorder.event(draft) : recorder.delivered(draft);
  }

  // mitt's "*" passes the type first. Types refuse that, as a string payload would pass for the type.
  const listener = (...args: unknown[]) =>
    (args.length === 2 && isKey(args[0]) && !isKey(args[1])
      ? hear(args[1], args[0])
      : hear(args[0], args[1])) as Promise<void>;
  return Object.assign(withName("auditListener", listener), { asyncScope: auditScope(masking) });
}

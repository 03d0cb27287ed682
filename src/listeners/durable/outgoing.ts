// An event on its way into the database, and how it becomes a job for each subscriber.
import { wrapError } from "../../support/errors/mod.ts";
import { isError } from "../../support/values.ts";
import type { Executor } from "./boss.ts";
import { asAscii, type Envelope, heapBytesOf, newEnvelope, readBody } from "./envelope.ts";
import { type Directory, keyOf, type Subscription, type Subscriptions } from "./subscriptions.ts";
import type { NewEvent, Tables } from "./tables.ts";

/** A listener of this process, as its publisher sees it. */
export interface Recipient {
  readonly subscription: Subscription;
  /** It has subscribed. */
  readonly isReady: boolean;
  prepare(): Promise<unknown>;
}

export interface Outgoing {
  readonly type: string;
  /** Or why it cannot be stored, which only matters if somebody subscribes to it. */
  readonly body: string | Error;
  readonly marks: Pick<Envelope, "isUnfiltered" | "tag">;
  /** The listener that it is for. Without one it is for all subscribers but those in `except`. */
  readonly recipient?: Recipient;
  readonly except?: readonly string[];
  /** By listener. A second try stores the same ids, so that it adds nothing if the first got through. */
  envelopes?: Map<string, Omit<Envelope, "body">>;
}

/** How much goes into one statement. */
export const BATCH = {
  maxItems: 500,
  maxBytes: 1_048_576,
  bytesOf: ({ event: { body } }: { event: Outgoing }): number =>
    typeof body === "string" ? heapBytesOf(body) : 0,
} as const;

export function subscribersOf(event: Outgoing, subscriptions: Subscriptions): Subscription[] {
  const { type, recipient, except } = event;
  if (!recipient) return subscriptions.to(type).filter(({ name }) => !except!.includes(name));
  return subscriptions.of(recipient.subscription.name).length ? [recipient.subscription] : [];
}

/** Whether somebody is known to want the event. */
export const isWanted = (event: Outgoing, { known }: Directory): boolean =>
  event.recipient !== undefined || subscribersOf(event, known).length > 0;

/** Says that `cause` keeps the event from its listeners. */
export function storeFailure(event: Outgoing, { known }: Directory, cause: unknown): Error {
  const name = (event.recipient?.subscription ?? subscribersOf(event, known)[0])?.name;
  const reason = isError(cause) ? cause.message : "the database failed";
  const isRefused = cause === event.body;
  const what = isRefused || !name ? JSON.stringify(String(event.type).slice(0, 100)) : "an event";
  const message = `Cannot store ${what} for ${name ? `"${name}"` : "any subscriber"}: ${reason}`;
  if (!isRefused || !isError(cause)) return wrapError(message, cause);
  const Kind = cause instanceof RangeError ? RangeError : TypeError;
  return new Kind(message, cause.cause ? { cause: cause.cause } : {});
}

function jobsOf(event: Outgoing, subscriptions: Subscriptions): NewEvent["jobs"] {
  let payload: { value: unknown } | undefined;
  return subscribersOf(event, subscriptions).map((subscription) => {
    const { name, delayMs } = subscription;
    const envelope = event.envelopes?.get(name) ?? newEnvelope(name, event.marks);
    (event.envelopes ??= new Map()).set(name, envelope);
    const path = subscriptions.orderOf(subscription);
    // From the body, since the publisher may have changed the payload by now.
    const key = path &&
      keyOf((payload ??= { value: readBody(event.body as string).payload }).value, path);
    return { envelope, key, delayMs: delayMs || undefined };
  });
}

/**
 * Stores the events for those who subscribe at this moment, and gives the names of the listeners
 * that have one due. The statement checks that the known subscriptions are still current, so it
 * usually takes one. Where somebody wants an event that cannot be stored, it throws that `body`.
 */
export async function storeAll(
  events: readonly Outgoing[],
  tables: Tables,
  directory: Directory,
  db?: Executor,
): Promise<string[]> {
  for (let subscriptions = directory.known;;) {
    const wanted = events.filter((event) => subscribersOf(event, subscriptions).length);
    const refused = wanted.find(({ body }) => typeof body !== "string");
    const hasRows = wanted.length > 0 && !refused;
    if (hasRows) {
      const rows = wanted.map((event) => ({
        body: asAscii(event.body as string),
        jobs: jobsOf(event, subscriptions),
      }));
      if (await tables.insert(rows, subscriptions.version, db)) {
        const due = rows.flatMap(({ jobs }) => jobs.filter(({ delayMs }) => !delayMs));
        return [...new Set(due.map(({ envelope }) => envelope.listener))];
      }
    }
    const { version } = subscriptions;
    subscriptions = await directory.read(tables, db);
    if (hasRows || subscriptions.version !== version) continue;
    if (refused) throw refused.body;
    return [];
  }
}

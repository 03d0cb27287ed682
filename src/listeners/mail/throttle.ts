import { isError } from "../../support/values.ts";
import { inBackground } from "../../core/mod.ts";
import { MailError } from "./errors.ts";
import { codeOf } from "./failure.ts";
import { sizeOf } from "./memory.ts";
import { deliveryId, hash } from "./message-id.ts";

/** The events of one `mailer.throttle` window. */
export interface Digest<Event> {
  /** How many events there were. */
  readonly count: number;
  /** The first of them, in order: at least one, and as many as the throttle's limits allow. */
  readonly events: readonly [Event, ...Event[]];
  /** When the first came, in epoch milliseconds. */
  readonly firstTime: number;
  /** When the last came. */
  readonly lastTime: number;
}

interface Throttling<Event> {
  maxEvents: number;
  maxEventBytes: number;
  /** Resolves when a window that opens now is over. */
  wait(): Promise<void>;
  send(digest: Digest<Event>, eventId: string | undefined): Promise<unknown>;
  /** Lets the mailer's `close` wait for the work. */
  track(work: Promise<unknown>): Promise<unknown>;
}

interface Window<Event> {
  digest: { count: number; events: [Event, ...Event[]]; firstTime: number; lastTime: number };
  /** The bytes left for events. Once an event does not fit, it stays negative and no more are kept. */
  room: number;
  /** Objects that are counted already, so that one which several events share counts once. */
  counted: WeakSet<object>;
  sent: Promise<unknown>;
  /** Whether a bus has been handed `sent`. One is enough: a failure is reported once. */
  isWatched: boolean;
  /** The sum of the deliveries' hashed ids, which is the same in any order. */
  deliveries: bigint | undefined;
}

/** A listener that counts events from the first one until the window is over, then sends once. */
export function createThrottle<Event>(throttling: Throttling<Event>): (event: Event) => unknown {
  let current: Window<Event> | undefined;

  function open(first: Event, now: number): Window<Event> {
    return {
      digest: { count: 0, events: [first], firstTime: now, lastTime: now },
      room: throttling.maxEventBytes,
      counted: new WeakSet(),
      sent: throttling.track(throttling.wait().then(sendDigest)),
      isWatched: false,
      deliveries: 0n,
    };
  }

  // It does not await, so that the events can be garbage collected while the mail waits.
  function sendDigest(): Promise<unknown> {
    const { digest, deliveries } = current!;
    current = undefined;
    const { count } = digest;
    return throttling.send(digest, deliveries?.toString(16)).catch((error) => {
      throw withCount(error, count);
    });
  }

  return (event) => {
    const now = Date.now();
    const window = current ??= open(event, now);
    const { digest } = window;
    if (digest.count < throttling.maxEvents && window.room >= 0) {
      window.room -= sizeOf(event, window.room, window.counted);
      if (digest.count > 0 && window.room >= 0) digest.events.push(event);
    }
    digest.count++;
    digest.lastTime = now;

    const id = deliveryId();
    if (id !== undefined) {
      if (window.deliveries !== undefined) window.deliveries += BigInt(`0x${hash(id)}`);
      // The worker forgets the event when this resolves, so each one waits for the digest.
      return window.sent;
    }
    window.deliveries = undefined;
    if (window.isWatched) return;
    window.isWatched = true;
    return inBackground(window.sent);
  };
}

/** Adds the number of events to the error, since the failed mail was the only record of it. */
function withCount(error: unknown, count: number): MailError {
  const details = error instanceof MailError ? { ...error } : {
    cause: error,
    code: codeOf(error),
    permanent: (error as { permanent?: unknown } | null)?.permanent === true,
  };
  const reason = isError(error) ? error.message : "render threw";
  const events = count === 1 ? "1 event" : `${count} events`;
  return new MailError(`The digest of ${events} failed. ${reason}`, { ...details, count });
}

import * as v from "valibot";
import { nameOf } from "../../core/values.ts";
import { andThen, withName } from "../../support/values.ts";
import {
  check,
  maxTimerMs,
  optionsOf,
  satisfying,
  wholeNumber,
} from "../../support/options/mod.ts";
import { defaultQueueBytes } from "../../support/byte-budget.ts";
import { afterCommit, outsideTransaction } from "../../aspects/transactions/mod.ts";
import { mailbox } from "./address.ts";
import { checkMail } from "./check-mail.ts";
import { isCallEvent } from "./memory.ts";
import { deliveryId } from "./message-id.ts";
import { createQueue } from "./queue.ts";
import { createThrottle, type Digest } from "./throttle.ts";
import type { Address, Mail, MailTransport, SentMail } from "./types.ts";

/** The options of `createMailer`. */
export interface MailerOptions {
  /** From `nodemailer.createTransport()` or `previewTransport()`. */
  readonly transport: MailTransport;
  /** The default sender. */
  readonly from: Address;
  /** Attempts per mail, including the first. Default: 5. */
  readonly maxAttempts?: number;
  /**
   * The wait before the first retry. It doubles each time, up to a minute. Default: 500.
   *
   * @remarks Each wait is shortened by up to a quarter at random. A waiting mail holds no
   * connection, and its retry goes ahead of new mail.
   */
  readonly retryDelayMs?: number;
  /** How many mails are sent at once. Default: 5. */
  readonly maxConcurrent?: number;
  /** How many more may wait before new mail fails. Default: 10,000. */
  readonly maxPending?: number;
  /**
   * How much memory unsent mail may use before new mail fails. Default: 64 to 512 MiB, by available
   * memory.
   *
   * @remarks The default is an eighth of the heap or a sixteenth of the container's memory,
   * whichever is less, and grows with `maxPending` and `maxBytes`. An empty queue accepts any mail.
   * Each mail has its own copy of an attachment, and counts about 6 kB extra. What an async
   * `render` holds, the sender's context and the transport's working copies are not counted. For
   * very large mails, those copies can take twice as much as the queue.
   */
  readonly maxPendingBytes?: number;
  /** The size limit of one mail, before encoding. Default: 25 MiB. */
  readonly maxBytes?: number;
}

/** What `render` gives: a mail, or nothing to skip the event. */
type Rendered = Mail | null | undefined | false | "" | void;

/** The options of `mailer.listener`. */
export interface MailListenerOptions {
  /**
   * In a transaction, sends only after the commit. Default: `true`, except for the event of a call
   * that threw.
   *
   * @remarks `publish` does not wait for a deferred mail, so its failure goes to `onError`.
   */
  readonly afterCommit?: boolean;
}

/** The options of `mailer.throttle`. */
export interface MailThrottleOptions {
  /** How long to collect events, from the first. Default: 60,000. */
  readonly windowMs?: number;
  /** How many events `render` gets. All are counted. Default: 10. */
  readonly maxEvents?: number;
  /**
   * Roughly how much memory they may use. Default: 1 MiB for each of `maxEvents`, and at least 16
   * MiB.
   *
   * @remarks The first event is always kept. The estimate misses private fields, closures, and
   * class instances inside other instances.
   */
  readonly maxEventBytes?: number;
  /** Counts an event only once its transaction commits. Default: `false`. */
  readonly afterCommit?: boolean;
}

/** What {@link createMailer} returns. */
export interface Mailer {
  /**
   * Sends a mail now, even inside a transaction. Rejects with a {@link MailError}, or with a
   * `TypeError` or `RangeError` for an invalid mail.
   *
   * @remarks The error for an invalid mail has `permanent: true`.
   */
  send(mail: Mail): Promise<SentMail>;

  /**
   * Returns a listener that sends the {@link Mail} that `render` returns for an event, if any.
   * `render` may be async.
   *
   * @remarks Errors from `render` are passed on unchanged. A durable delivery ends only once the
   * transport has the mail, and a `permanent` error makes it a dead letter. Redriving a partly
   * refused mail sends it to everyone again. The Message-ID is derived from the event's id and the
   * mail's content, so a redelivery repeats it.
   */
  listener<Args extends unknown[]>(
    render: (...args: Args) => Rendered | PromiseLike<Rendered>,
    options?: MailListenerOptions,
  ): (...args: Args) => Promise<unknown>;

  /**
   * Returns a listener that sends one mail for all the events in a time window. `render` gets a
   * {@link Digest}. Each process counts separately.
   *
   * @remarks `bus.drain` waits for the window, and `bus.publish` does not. An open window keeps the
   * process alive. A failed digest is reported once, as a `MailError` with its `count`, and with
   * any error from `render` as its `cause`.
   *
   * A durable delivery stays open until its digest is sent. So a digest has at most as many events
   * as the worker runs at once, and `windowMs` must be shorter than the worker's time limit.
   */
  throttle<Event>(
    render: (digest: Digest<Event>) => Rendered | PromiseLike<Rendered>,
    options?: MailThrottleOptions,
  ): (event: Event) => unknown;

  /**
   * Sends open digests now, and waits until every mail is sent or has failed. The transport stays
   * open.
   *
   * @remarks Later mail is still sent, and later digests do not wait for their window.
   */
  close(): Promise<void>;
}

const MiB = 2 ** 20;
const defaultMaxPending = 10_000;
const defaultMaxBytes = 25 * MiB;

/**
 * Creates a mailer, which checks and queues mail and retries temporary failures. An SMTP 5xx reply
 * or a configuration error is generally not retried.
 *
 * @remarks A retry goes only to the recipients that the failure affected.
 *
 * Every failure is retried but these:
 *
 * - An SMTP reply of 5xx, a refused login among them, unless it is 503 or its enhanced status is
 *   4.x.x, 5.3.1, 5.4.2, 5.4.3 or 5.4.5.
 * - An OAuth2 refusal such as `invalid_grant`, or having no way to get a token.
 * - An exit of sendmail with 64, 65, 67, 68, 77 or 78.
 * - A fault that nodemailer finds in the configuration or the message, such as `ECONFIG`.
 *
 * Where a server takes only so many recipients at a time, the rest get the mail at once, in groups
 * of that size. Where it refuses the whole mail for their number or for one bad mailbox, they are
 * halved until the others have it. Neither uses up an attempt.
 *
 * @example
 * ```ts
 * import { mkdtemp } from "node:fs/promises";
 * import { tmpdir } from "node:os";
 * import { createBus } from "callweave";
 * import { createMailer, html, previewTransport } from "callweave/mail";
 *
 * const transport = previewTransport(await mkdtemp(`${tmpdir()}/mail-`));
 * const mailer = createMailer({ transport, from: "The Shop <shop@example.com>" });
 * const bus = createBus<{ "user.registered": { name: string; email: string } }>();
 * bus.on(
 *   "user.registered",
 *   mailer.listener((user) => ({
 *     to: user.email,
 *     subject: "Welcome",
 *     html: html`<p>Hello, ${user.name}</p>`,
 *   })),
 * );
 * await bus.publish("user.registered", { name: "Ada", email: "ada@example.com" });
 * ```
 */
export function createMailer(options: MailerOptions): Mailer {
  const settings = readOptions(options);
  const enqueue = createQueue(settings);
  const { track, wait, close } = createActivity();

  // Nothing below awaits. While the server stalls, a suspended function would keep the event and
  // the original mail in memory, outside the queue's budget.
  async function send(mail: unknown, eventId: string | undefined): Promise<SentMail> {
    return enqueue(checkMail(mail, settings, eventId));
  }

  async function renderAndSend<Args extends unknown[]>(
    render: (...args: Args) => unknown,
    args: Args,
    eventId: string | undefined,
  ): Promise<unknown> {
    // A sync `render` is queued at once. Otherwise a whole burst would be rendered before the queue
    // could refuse any of it.
    // Any falsy value skips, so that `event.email && { ... }` works.
    return andThen(render(...args), (mail) => mail ? send(mail, eventId).then(ignore) : undefined);
  }

  return {
    send: (mail) => track(send(mail, deliveryId())),

    listener(render, options = {}) {
      const { afterCommit: waits } = checkListener("create the mail listener", render, options, {});
      type Args = Parameters<typeof render>;
      const now = (...args: Args) => track(renderAndSend(render, args, deliveryId()));
      const committed = afterCommit(now);
      const listener = async (...args: Args) =>
        (waits ?? !args.some(isFailedCall)) ? committed(...args) : now(...args);
      return withName(nameOf(render) || "mailer.listener", listener);
    },

    throttle(render, options = {}) {
      const given = checkListener("create the mail throttle", render, options, {
        windowMs: v.optional(wholeNumber(0, maxTimerMs), 60_000),
        maxEvents: v.optional(wholeNumber(), 10),
        maxEventBytes: v.optional(wholeNumber()),
      });
      type Gathered = Parameters<typeof render>[0];
      // A digest is no part of the transaction that its first event came from.
      const renderOutside = (digest: Gathered) => outsideTransaction(() => render(digest));
      const count = createThrottle<Gathered["events"][0]>({
        maxEvents: given.maxEvents,
        maxEventBytes: given.maxEventBytes ?? Math.max(16, given.maxEvents) * MiB,
        track,
        wait: () => wait(given.windowMs),
        send: (digest, eventId) => renderAndSend(renderOutside, [digest], eventId),
      });
      const listener = given.afterCommit ? afterCommit(count) : count;
      return withName(nameOf(render) || "mailer.throttle", listener);
    },

    close,
  };
}

function readOptions(options: MailerOptions) {
  const count = (least: number, byDefault: number) =>
    v.nullish(wholeNumber(least, maxTimerMs), byDefault);
  const schema = optionsOf({
    transport: satisfying<MailTransport>(
      (transport) => typeof transport?.sendMail === "function",
      "must come from nodemailer.createTransport() or previewTransport()",
    ),
    from: mailbox("from"),
    maxAttempts: count(1, 5),
    retryDelayMs: count(0, 500),
    maxConcurrent: count(1, 5),
    maxPending: count(0, defaultMaxPending),
    maxPendingBytes: v.nullish(wholeNumber()),
    maxBytes: count(1, defaultMaxBytes),
  });
  const given = check("create the mailer", schema, options);
  // The default budget grows with `maxPending` and `maxBytes`, so that raising them has an effect.
  const scale = Math.max(1, given.maxPending / defaultMaxPending, given.maxBytes / defaultMaxBytes);
  return {
    ...given,
    maxPendingBytes: given.maxPendingBytes ?? Math.round(defaultQueueBytes() * scale),
  };
}

function checkListener<Entries extends v.ObjectEntries>(
  action: string,
  render: unknown,
  options: unknown,
  entries: Entries,
) {
  check(action, v.function(), render, { name: "render" });
  return check(action, optionsOf({ ...entries, afterCommit: v.optional(v.boolean()) }), options);
}

/** A failed call usually rolls back, so a mail about it must not wait for the commit. */
function isFailedCall(event: unknown): boolean {
  return isCallEvent(event) && "error" in event && "durationMs" in event;
}

function ignore(): void {}

/** The work that a mailer has under way, and the waits that closing it cuts short. */
interface Activity {
  track<Result>(work: Promise<Result>): Promise<Result>;
  wait(milliseconds: number): Promise<void>;
  close(): Promise<void>;
}

function createActivity(): Activity {
  const running = new Set<Promise<unknown>>();
  const sleepers = new Set<() => void>();
  let isClosed = false;

  return {
    track(work) {
      running.add(work);
      // A new promise, so that a failure which the caller ignores still counts as unhandled.
      return work.finally(() => running.delete(work));
    },
    wait: (milliseconds) =>
      new Promise((done) => {
        // The timer keeps the process alive: a count that exists only in memory must be sent.
        const timer = setTimeout(wake, isClosed ? 0 : milliseconds);
        sleepers.add(wake);
        function wake(): void {
          clearTimeout(timer);
          sleepers.delete(wake);
          done();
        }
      }),
    async close() {
      isClosed = true;
      for (const wake of sleepers) wake();
      while (running.size) await Promise.allSettled(running);
    },
  };
}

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

/** Options of `createMailer`. */
export interface MailerOptions {
  /** From `nodemailer.createTransport()` or `previewTransport()`. You open and close it. */
  readonly transport: MailTransport;
  /** The sender of each mail that names none. */
  readonly from: Address;
  /** How often a mail is tried, the first time included. Default: 5. */
  readonly maxAttempts?: number;
  /**
   * The wait before the first retry. It doubles each time, up to a minute, less up to a quarter at
   * random. A mail holds no connection meanwhile, and then goes ahead of new mail. Default: 500.
   */
  readonly retryDelayMs?: number;
  /** How many mails are with the transport at once. Default: 5. */
  readonly maxConcurrent?: number;
  /** How many more may wait for a turn or a retry. Beyond it, new mail fails. Default: 10,000. */
  readonly maxPending?: number;
  /**
   * How much memory all unsent mail may take. Beyond it, new mail fails, though an empty queue
   * takes any. Default: an eighth of the heap or a sixteenth of the container's memory, whichever
   * is less, from 64 to 512 MiB, and more in proportion where `maxPending` or `maxBytes` is raised.
   *
   * Each mail is a copy, even of an attachment that all share, and counts about 6 kB more than it
   * holds. Not counted are what an async `render` holds, the context of the sending, and the
   * transport's working copies, which for mails of many megabytes can be twice the queue.
   */
  readonly maxPendingBytes?: number;
  /** The limit on one mail's bodies and attachments, before encoding. Default: 25 MiB. */
  readonly maxBytes?: number;
}

/** What `render` gives: a mail, or nothing to skip the event. */
type Rendered = Mail | null | undefined | false | "" | void;

/** Options of `mailer.listener`. */
export interface MailListenerOptions {
  /**
   * Inside `transactional`, renders after the commit and sends nothing after a rollback. `publish`
   * does not wait for such a mail, so its failure goes to `onError`. Default: true, except for the
   * event of a call that threw, which the rollback would always silence.
   */
  readonly afterCommit?: boolean;
}

/** Options of `mailer.throttle`. */
export interface MailThrottleOptions {
  /** How long events are gathered, from the first one on. Default: 60,000. */
  readonly windowMs?: number;
  /** How many of a window's events are kept for `render`. All are counted. Default: 10. */
  readonly maxEvents?: number;
  /**
   * How much memory they may take, by an estimate that misses private fields, closures, and one
   * instance of a class inside another. The first is always kept. Default: 16 MiB, or 1 MiB for
   * each of `maxEvents` if that is more.
   */
  readonly maxEventBytes?: number;
  /** Counts an event only once its transaction commits. Default: false, as failures roll back. */
  readonly afterCommit?: boolean;
}

/** Sends mail through one transport, with one queue. See `createMailer`. */
export interface Mailer {
  /**
   * Sends a mail now, even inside a transaction, and resolves once every recipient is accepted.
   * Rejects with a `MailError`, or for a mail that is not valid with a `TypeError` or `RangeError`
   * that has `permanent: true`.
   */
  send(mail: Mail): Promise<SentMail>;

  /**
   * A listener for `bus.on` or `onCall` that sends what `render` makes of each event: one mail, or
   * nothing. `render` may be async, and what it throws is passed on as it is.
   *
   * A durable delivery ends only once the transport has the mail, and a `permanent` error
   * dead-letters it. Redriving a partly refused mail sends it to everyone again. The Message-ID
   * comes from the event's id and the mail's content, so a redelivery repeats it, while any further
   * mail for the same event gets another.
   */
  listener<Args extends unknown[]>(
    render: (...args: Args) => Rendered | PromiseLike<Rendered>,
    options?: MailListenerOptions,
  ): (...args: Args) => Promise<unknown>;

  /**
   * A listener that sends one mail for all the events of a window. `bus.publish` does not wait for
   * the window; `bus.drain` does, and {@link Mailer.close} cuts it short.
   *
   * Each process counts for itself, and an open window keeps it alive. A digest that fails is
   * reported once, as a `MailError` with its `count`; an error from `render` is its `cause`. A
   * durable delivery is held until its digest is sent, so a digest counts at most as many events as
   * the worker runs at once, and `windowMs` must be shorter than the worker's time limit.
   */
  throttle<Event>(
    render: (digest: Digest<Event>) => Rendered | PromiseLike<Rendered>,
    options?: MailThrottleOptions,
  ): (event: Event) => unknown;

  /**
   * For shutdown: sends the open digests now, and resolves once every mail is sent or has failed.
   * A mail that comes later is still sent, and a digest without its wait. The transport stays open.
   */
  close(): Promise<void>;
}

const MiB = 2 ** 20;
const defaultMaxPending = 10_000;
const defaultMaxBytes = 25 * MiB;

/**
 * Makes a mailer, which checks each mail, limits how many are sent at once, and retries failures
 * that may pass. Its listeners never break the call or event that they hear of.
 *
 * A retry goes to just the recipients that the failure hit. Every failure is retried but these:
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

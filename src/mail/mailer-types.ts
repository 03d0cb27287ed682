import type { Digest } from "./throttle.ts";
import type { Mail, SentMail } from "./types.ts";

/** What `render` gives: a mail, or nothing to skip the event. */
export type Rendered = Mail | null | undefined | false | "" | void;

/** Options of `mailer.listener`. */
export interface MailListenerOptions {
  /**
   * Inside `transactional`, waits for the commit and sends nothing after a rollback. Default: true,
   * except for the event of a call that threw, which the rollback would always silence.
   */
  readonly afterCommit?: boolean;
}

/** Options of `mailer.throttle`. */
export interface MailThrottleOptions {
  /** How long events are gathered, from the first one on. Default: 60,000. */
  readonly windowMs?: number;
  /** How many of a window's events are kept for `render`. All are counted. Default: 10. */
  readonly maxEvents?: number;
  /** Counts an event only once its transaction commits. Default: false, as failures roll back. */
  readonly afterCommit?: boolean;
}

/** Sends mail through one transport, with one queue. See `createMailer`. */
export interface Mailer {
  /**
   * Sends a mail now, even inside a transaction, and resolves once every recipient is accepted.
   * Rejects with a `MailError`, or with a `TypeError` or `RangeError` for a mail that is not valid.
   */
  send(mail: Mail): Promise<SentMail>;

  /** A listener for `bus.on` or `onCall` that sends what `render` makes of each event. */
  listener<Args extends unknown[]>(
    render: (...args: Args) => Rendered | PromiseLike<Rendered>,
    options?: MailListenerOptions,
  ): (...args: Args) => Promise<unknown>;

  /**
   * A listener that sends one mail for all the events of a window. `bus.publish` does not wait for
   * the window; `bus.drain` does, and {@link Mailer.close} cuts it short.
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

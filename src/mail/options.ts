import { maxTimerMs, optionChecker } from "../options/mod.ts";
import { readMailbox } from "./address.ts";
import type { Address, Mailbox, MailTransport } from "./types.ts";

/** Options of `createMailer`. */
export interface MailerOptions {
  /** From `nodemailer.createTransport()` or `previewTransport()`. You open and close it. */
  readonly transport: MailTransport;
  /** The sender of each mail that names none. */
  readonly from: Address;
  /** How often a mail is tried, the first time included. Default: 5. */
  readonly maxAttempts?: number;
  /** The wait before the first retry. It doubles each time, up to a minute. Default: 500. */
  readonly retryDelayMs?: number;
  /** How many mails are with the transport at once. Default: 5. */
  readonly maxConcurrent?: number;
  /** How many more may wait for a turn or a retry. Beyond it, new mail fails. Default: 10,000. */
  readonly maxPending?: number;
  /** The limit on one mail's bodies and attachments, before encoding. Default: 25 MiB. */
  readonly maxBytes?: number;
}

export type Settings = Required<MailerOptions> & { readonly from: Mailbox };

const least = { maxAttempts: 1, retryDelayMs: 0, maxConcurrent: 1, maxPending: 0, maxBytes: 1 };

export function readOptions(options: MailerOptions): Settings {
  const check = optionChecker("create the mailer");
  check.keys("options", options, ["transport", "from", ...Object.keys(least)]);
  const { transport } = options;
  check.that(
    typeof transport?.sendMail === "function",
    "transport must come from nodemailer.createTransport() or previewTransport()",
    transport,
  );
  const settings = {
    transport,
    from: readMailbox(options.from, "from", check),
    maxAttempts: options.maxAttempts ?? 5,
    retryDelayMs: options.retryDelayMs ?? 500,
    maxConcurrent: options.maxConcurrent ?? 5,
    maxPending: options.maxPending ?? 10_000,
    maxBytes: options.maxBytes ?? 25 * 1024 * 1024,
  };
  for (const name of Object.keys(least) as (keyof typeof least)[]) {
    check.count(name, settings[name], least[name], maxTimerMs);
  }
  return settings;
}

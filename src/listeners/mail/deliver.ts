import { backoffMs } from "../../support/backoff.ts";
import { isRecord } from "../../support/values.ts";
import { MailError } from "./errors.ts";
import { type Failure, readFailure } from "./failure.ts";
import type { MailTransport, MalformedRecipient, OutgoingMail, SentMail } from "./types.ts";

/** A mail in the queue. */
export interface QueuedMail {
  messageId: string;
  recipients: string[];
  /** These are never offered to the transport, and are reported when the others are done. */
  malformed: MalformedRecipient[];
  /** Makes the mail for the transport, which gets it for one offer only. */
  unpack(): OutgoingMail;
}

export interface Route {
  transport: MailTransport;
  maxAttempts: number;
  retryDelayMs: number;
  /** Waits, and lets other mail use the transport meanwhile. */
  pause(milliseconds: number): Promise<void>;
}

interface Progress {
  /** Who does not have the mail, and why. */
  failures: Map<string, Failure>;
  /** Whether anyone has it, if only a recipient that the transport added. */
  hasGoneOut: boolean;
  attempts: number;
}

/** What came of handing the mail to the transport once. */
interface Answer {
  isTaken: boolean;
  /** Who did not get it, and why. */
  refused: Map<string, Failure>;
  /** The failure of them all, where the transport tells none apart. */
  shared?: Failure;
}

const maxDelayMs = 60_000;
/** Halving finds one bad recipient among thousands in a dozen offers. Far more means all are bad. */
const maxFailedOffers = 32;

/** Sends a mail, and tries again for just those recipients whose failure may pass. */
export async function deliver(mail: QueuedMail, route: Route): Promise<SentMail> {
  const progress: Progress = { failures: new Map(), hasGoneOut: false, attempts: 0 };
  const firstMs = route.retryDelayMs;
  const backoff = { firstMs, maxMs: Math.max(maxDelayMs, firstMs), jitter: 0.25 };
  let waiting = mail.recipients;
  while (waiting.length && progress.attempts < route.maxAttempts) {
    if (progress.attempts) await route.pause(backoffMs(backoff, progress.attempts));
    progress.attempts++;
    await attempt(mail, waiting, route.transport, progress);
    waiting = [...progress.failures].flatMap(([address, { permanent }]) =>
      permanent ? [] : address
    );
  }
  if (progress.failures.size || mail.malformed.length) throw undelivered(mail, progress);
  return { messageId: mail.messageId, accepted: mail.recipients };
}

/** Sends to all waiting recipients, in smaller groups if the server refuses them all at once. */
async function attempt(
  mail: QueuedMail,
  waiting: string[],
  transport: MailTransport,
  progress: Progress,
): Promise<void> {
  const groups = [waiting];
  let failedInARow = 0;
  while (groups.length) {
    const group = groups.shift()!;
    const members = new Set(group);
    // An envelope overrides the transport's default recipients, so one is set only for a subset.
    const isWhole = !progress.hasGoneOut && mail.recipients.every((one) => members.has(one));
    const outgoing = isWhole ? mail.unpack() : narrowed(mail.unpack(), group);
    const { isTaken, refused, shared } = await offer(transport, outgoing, group);
    progress.hasGoneOut ||= isTaken;
    for (const address of group) progress.failures.delete(address);
    for (const [address, failure] of refused) progress.failures.set(address, failure);
    failedInARow = isTaken ? 0 : failedInARow + 1;

    if (shared?.mayBeRecipients && group.length > 1 && failedInARow < maxFailedOffers) {
      groups.unshift(...inGroupsOf(Math.ceil(group.length / 2), group));
      continue;
    }
    // The number of recipients that the server took is its limit. If it took none, the cause is not
    // a limit, unless the mail went to a default recipient that the transport added.
    const isOverflow = (address: string) => refused.get(address)?.mayBeOverflow;
    const limit = group.filter((one) => !isOverflow(one)).length || (isWhole && isTaken ? 1 : 0);
    const overflow = (isWhole ? [...refused.keys()] : group).filter(isOverflow);
    if (limit) groups.unshift(...inGroupsOf(limit, overflow));
  }
}

/** The headers stay the same; only the envelope changes. */
function narrowed(mail: OutgoingMail, to: string[]): OutgoingMail {
  return { ...mail, envelope: { from: mail.envelope?.from ?? mail.from.address, to: [...to] } };
}

function inGroupsOf(size: number, addresses: string[]): string[][] {
  const length = Math.ceil(addresses.length / size);
  return Array.from({ length }, (_, index) => addresses.slice(index * size, (index + 1) * size));
}

async function offer(
  transport: MailTransport,
  mail: OutgoingMail,
  recipients: readonly string[],
): Promise<Answer> {
  const read = (error: unknown) => readFailure(error, mail, transport);
  let outcome: unknown;
  let failure: Failure | undefined;
  try {
    // A copy, as the mail is read again to keep it out of the error.
    outcome = await transport.sendMail({ ...mail });
  } catch (error) {
    outcome = error;
    failure = read(error);
  }

  const { accepted, rejected, rejectedErrors }: Record<string, unknown> = isRecord(outcome)
    ? outcome
    : {};
  const reasons = new Map(listOf(rejectedErrors).filter(isRecord).map((e) => [e.recipient, e]));
  const addresses = failure ? recipients : listOf(rejected).map(addressOf);
  const refused = new Map(addresses.map((address) => [
    address,
    reasons.has(address)
      ? read(reasons.get(address))
      : failure ?? { reason: "the transport refused the recipient", permanent: true },
  ]));
  // Over LMTP, nodemailer resolves even when the message was refused for every recipient.
  const isTaken = !failure && !(Array.isArray(accepted) && !accepted.length);
  return { isTaken, refused, shared: reasons.size ? undefined : failure };
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function addressOf(recipient: unknown): string {
  return String(isRecord(recipient) ? recipient.address : recipient);
}

function undelivered(mail: QueuedMail, { failures, hasGoneOut, attempts }: Progress): MailError {
  const { messageId, recipients, malformed } = mail;
  const accepted = recipients.filter((address) => !failures.has(address));
  const refused = [...new Set([...recipients, ...failures.keys()])]
    .filter((address) => failures.has(address));
  const rejected = [...refused, ...malformed.map(({ text }) => text)];
  const all: Failure[] = [
    ...refused.map((address) => failures.get(address)!),
    ...malformed.map(({ reason }) => ({ reason, permanent: true, code: "EADDRESS" })),
  ];
  const { reason, code, responseCode, permanent } = all.find((one) => !one.permanent) ?? all[0]!;

  // The text of a malformed address may be anything, so the message only counts those.
  const named = refused.slice(0, 3).join(", ");
  const unnamed = rejected.length - Math.min(refused.length, 3);
  const whom = named
    ? `${named}${unnamed ? ` and ${unnamed} more` : ""}`
    : `${unnamed} malformed ${unnamed === 1 ? "address" : "addresses"}`;
  const tries = named && attempts > 1 ? ` in ${attempts} attempts` : "";
  const total = recipients.length + malformed.length;
  const others = accepted.length ? ` (it reached ${accepted.length} of ${total})` : "";
  return new MailError(
    `Cannot send the mail to ${whom}${tries}${others}: ${reason}`,
    {
      permanent: permanent || hasGoneOut,
      code,
      responseCode,
      messageId,
      accepted,
      rejected,
      attempts,
    },
  );
}

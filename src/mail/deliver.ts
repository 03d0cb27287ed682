import { attempt } from "./attempt.ts";
import { MailError } from "./error.ts";
import type { Failure } from "./failure.ts";
import { recipientsOf } from "./prepare.ts";
import type { Slots } from "./slots.ts";
import type { MailTransport, OutgoingMail, SentMail } from "./types.ts";

interface Route {
  transport: MailTransport;
  slots: Slots;
  maxAttempts: number;
  retryDelayMs: number;
}

const maxDelayMs = 60_000;

/** Sends a mail, and tries again for just those recipients whose failure may pass. */
export async function deliver(mail: OutgoingMail, route: Route): Promise<SentMail> {
  const { messageId } = mail;
  const everyone = recipientsOf(mail);
  const failures = new Map<string, Failure>();
  let waiting = everyone;
  let outgoing = mail;
  let attempts = 0;
  let hasGoneOut = false;

  while (waiting.length && attempts < route.maxAttempts) {
    if (attempts) await new Promise((wake) => setTimeout(wake, backoff(route, attempts)));
    const { isTaken, refused } = await route.slots(
      () => attempt(route.transport, outgoing, waiting),
      attempts > 0,
    );
    attempts++;
    hasGoneOut ||= isTaken;
    for (const address of waiting) failures.delete(address);
    for (const [address, failure] of refused) failures.set(address, failure);
    waiting = [...refused.keys()].filter((address) => !refused.get(address)!.permanent);
    // The headers stay the same; only the envelope narrows.
    if (hasGoneOut || waiting.length < failures.size) {
      outgoing = {
        ...mail,
        envelope: { from: mail.envelope?.from ?? mail.from.address, to: waiting },
      };
    }
  }

  const accepted = everyone.filter((address) => !failures.has(address));
  if (!failures.size) return { messageId, accepted };

  const rejected = [...failures.keys()];
  const { reason, code, responseCode } = failures.get(waiting[0] ?? rejected[0]!)!;
  const more = rejected.length > 3 ? ` and ${rejected.length - 3} more` : "";
  const tries = attempts > 1 ? ` in ${attempts} attempts` : "";
  const others = accepted.length ? ` (it reached ${accepted.length} of ${everyone.length})` : "";
  throw new MailError(
    `Cannot send the mail to ${rejected.slice(0, 3).join(", ")}${more}${tries}${others}: ${reason}`,
    {
      permanent: hasGoneOut || !waiting.length,
      code,
      responseCode,
      messageId,
      accepted,
      rejected,
      attempts,
    },
  );
}

/** Doubles each time. Up to a quarter is taken off, so that mails which failed together spread out. */
function backoff({ retryDelayMs }: Route, attempts: number): number {
  const full = retryDelayMs * 2 ** Math.min(attempts - 1, 30);
  return Math.min(full, Math.max(maxDelayMs, retryDelayMs)) * (1 - Math.random() / 4);
}

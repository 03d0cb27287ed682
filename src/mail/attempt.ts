import { isRecord } from "../core/internal.ts";
import { type Failure, readFailure } from "./failure.ts";
import type { MailTransport, OutgoingMail } from "./types.ts";

interface Attempted {
  /** Whether the mail went out, if only to a recipient that the transport added. */
  isTaken: boolean;
  /** Who did not get it, and why. */
  refused: Map<string, Failure>;
}

/** Hands the mail to the transport once. */
export async function attempt(
  transport: MailTransport,
  mail: OutgoingMail,
  recipients: readonly string[],
): Promise<Attempted> {
  const read = (error: unknown) => readFailure(error, mail, transport);
  let outcome: unknown;
  let failure: Failure | undefined;
  try {
    // nodemailer writes its default headers into the object that it is given.
    outcome = await transport.sendMail({
      ...mail,
      ...(mail.headers && { headers: { ...mail.headers } }),
    });
  } catch (error) {
    outcome = error;
    failure = read(error);
  }

  const { rejected, rejectedErrors } = isRecord(outcome) ? outcome : {} as Record<string, unknown>;
  const reasons = new Map(listOf(rejectedErrors).filter(isRecord).map((e) => [e.recipient, e]));
  const addresses = failure ? recipients : listOf(rejected).map(addressOf);
  const refused = new Map(addresses.map((address) => [
    address,
    reasons.has(address)
      ? read(reasons.get(address))
      : failure ?? { reason: "the transport refused the recipient", permanent: true },
  ]));
  return { isTaken: !failure, refused };
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function addressOf(recipient: unknown): string {
  return String(isRecord(recipient) ? recipient.address : recipient);
}

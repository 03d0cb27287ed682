import { isRecord } from "./checks.ts";
import { type Failure, readFailure } from "./failure.ts";
import type { MailTransport, OutgoingMail } from "./types.ts";

/** Hands the mail to the transport once. Tells which of `recipients` did not get it, and why. */
export async function attempt(
  transport: MailTransport,
  mail: OutgoingMail,
  recipients: readonly string[],
): Promise<Map<string, Failure>> {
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
  const refused = failure ? recipients : listOf(rejected).map(addressOf);
  return new Map(refused.map((address) => [
    address,
    reasons.has(address)
      ? read(reasons.get(address))
      : failure ?? { reason: "the transport refused the recipient", permanent: true },
  ]));
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function addressOf(recipient: unknown): string {
  return String(isRecord(recipient) ? recipient.address : recipient);
}

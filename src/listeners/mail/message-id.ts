import { createHash, randomUUID } from "node:crypto";
import { domainToASCII } from "node:url";
import { sharedState } from "../../core/internal.ts";
import { currentContext } from "../../support/context/mod.ts";
import type { OutgoingMail } from "./types.ts";

/** The id of the event that a durable worker is delivering, if one is. */
export function deliveryId(): string | undefined {
  const id = (currentContext().delivery as { id?: unknown } | null | undefined)?.id;
  return typeof id === "string" ? id : undefined;
}

/**
 * Mailboxes drop a mail whose Message-ID they have seen. So the same mail for the same event gets
 * the same id in any process, and a mail that differs in anything gets another.
 */
export function messageIdFor(
  mail: Pick<OutgoingMail, "from" | "attachments">,
  eventId: string | undefined,
): string {
  const domain = domainToASCII(mail.from.address.split("@")[1] ?? "");
  if (eventId === undefined) return `<${randomUUID()}@${domain}>`;
  const attachments = mail.attachments?.map((file) => ({ ...file, content: hash(file.content) }));
  const id = hash(JSON.stringify([eventId, { ...mail, attachments }]));
  return `<${id}${repeatOf(id)}@${domain}>`;
}

const MAX_REMEMBERED = 10_000;
const sentIn = /* @__PURE__ */ sharedState(
  "mail.sentIn",
  new WeakMap<object, Map<string, number>>(),
);

/** A suffix that tells equal mails of one delivery apart, since each of them is meant to arrive. */
function repeatOf(id: string): string {
  const { delivery } = currentContext();
  if (typeof delivery !== "object" || !delivery) return "";
  const counts = sentIn.get(delivery) ?? new Map<string, number>();
  const count = counts.get(id) ?? 0;
  // A timer can keep a delivery in its context for good.
  if (!count && counts.size >= MAX_REMEMBERED) return `.${randomUUID()}`;
  sentIn.set(delivery, counts.set(id, count + 1));
  return count ? `.${count}` : "";
}

/** 128 bits, in hexadecimal. */
export function hash(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex").slice(0, 32);
}

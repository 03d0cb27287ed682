import { Buffer } from "node:buffer";
import { received } from "../options/mod.ts";
import { readMailbox } from "./address.ts";
import { readAttachments } from "./attachments.ts";
import { keepLiteral } from "./encoded-words.ts";
import { mailChecker, refuse } from "./error.ts";
import { readHeaders } from "./headers.ts";
import { Html } from "./html.ts";
import { oneLine } from "./line.ts";
import { messageIdFor } from "./message-id.ts";
import { plainText } from "./plain-text.ts";
import type { Mailbox, OutgoingMail } from "./types.ts";

const maxAddresses = 1000;
const maxSubjectLength = 500;
const fields = "to cc bcc from replyTo returnPath subject text html attachments headers".split(" ");
const hints = {
  envelope: "It would override the recipients: use bcc, and returnPath for bounces",
  raw: "It would bypass every check: use text, html and attachments",
  messageId: "The mailer sets it, so that retries share one",
};

/**
 * Checks a mail and builds a new one from the fields that we know, so nothing else reaches the
 * transport. `eventId` makes the Message-ID repeatable.
 */
export function prepare(
  given: unknown,
  defaults: { from: Mailbox; maxBytes: number },
  eventId: string | undefined,
): OutgoingMail {
  mailChecker.keys("the mail", given, fields, hints);
  const mail = given as Record<string, unknown>;
  const subject = readText(mail.subject, "subject");
  const html = Html.is(mail.html) ? String(mail.html) : readText(mail.html, "html");
  const text = readText(mail.text, "text");
  const attachments = readAttachments(mail.attachments);
  if (!subject && !html && !text && !attachments?.length) refuse("it has no subject and no body");

  const bytes = [text ?? "", html ?? "", ...attachments?.map((file) => file.content) ?? []]
    .reduce((sum, part) => sum + Buffer.byteLength(part), 0);
  if (bytes > defaults.maxBytes) {
    refuse(`it holds ${bytes} bytes, and maxBytes is ${defaults.maxBytes}`, RangeError);
  }

  const draft = withoutUndefined({
    from: readOne(mail.from ?? defaults.from, "from"),
    to: readMany(mail.to, "to"),
    cc: readMany(mail.cc, "cc"),
    bcc: readMany(mail.bcc, "bcc"),
    replyTo: readMany(mail.replyTo, "replyTo"),
    subject: subject && keepLiteral(oneLine(subject, maxSubjectLength)),
    text: text ?? (html && plainText(html)),
    html,
    attachments,
    headers: readHeaders(mail.headers),
  });
  const to = recipientsOf(draft);
  if (!to.length) refuse("it has no recipient in to, cc or bcc");
  const returnPath = mail.returnPath ?? undefined;
  return withoutUndefined({
    ...draft,
    envelope: returnPath === undefined
      ? undefined
      : { from: readOne(returnPath, "returnPath").address, to },
    messageId: messageIdFor(draft, eventId),
    disableFileAccess: true,
    disableUrlAccess: true,
  });
}

export function recipientsOf(mail: Pick<OutgoingMail, "to" | "cc" | "bcc">): string[] {
  return [...new Set([mail.to, mail.cc, mail.bcc].flat().flatMap((box) => box?.address ?? []))];
}

function readText(value: unknown, field: string): string | undefined {
  if (value === undefined || value === null) return;
  if (typeof value === "string") return value;
  refuse(`${field} must be a string, got ${Html.is(value) ? "HTML" : received(value)}`);
}

function readOne(value: unknown, field: string): Mailbox {
  const { name, address } = readMailbox(value, field, mailChecker);
  return { name: keepLiteral(name), address };
}

function readMany(value: unknown, field: string): Mailbox[] | undefined {
  if (value === undefined || value === null) return;
  if (!Array.isArray(value)) return [readOne(value, field)];
  if (value.length > maxAddresses) {
    refuse(`${field} has ${value.length} addresses, and the limit is ${maxAddresses}`, RangeError);
  }
  if (value.length) return Array.from(value, (one, index) => readOne(one, `${field}[${index}]`));
}

/** A key that is present, even as `undefined`, hides the default of a nodemailer transport. */
function withoutUndefined<Fields extends object>(fields: Fields): Fields {
  return Object.fromEntries(
    Object.entries(fields).filter(([, value]) => value !== undefined),
  ) as Fields;
}

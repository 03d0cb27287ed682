import { Buffer } from "node:buffer";
import * as v from "valibot";
import { isRecord } from "../../support/values.ts";
import {
  once,
  optionsOf,
  received,
  receivedWord,
  satisfying,
  showing,
  unchecked,
} from "../../support/options/mod.ts";
import { snapshot } from "../../support/snapshot/mod.ts";
import { mailbox, recipientsOf } from "./address.ts";
import { checkPart, refuse } from "./errors.ts";
import { keepLiteral, oneLine } from "./header-text.ts";
import { Html } from "./html.ts";
import { messageIdFor } from "./message-id.ts";
import { plainText } from "./plain-text.ts";
import type { Mailbox, MalformedRecipient, OutgoingMail } from "./types.ts";

const maxAddresses = 1000;
const maxAttachments = 100;
const maxHeaders = 100;
const maxSubjectLength = 500;
const maxFilenameLength = 200;
const maxMalformedLength = 254;
/** With its name, a value that has no space to fold at still fits SMTP's 998 characters a line. */
const maxHeaderLength = 900;

const reservedHeader =
  /^(from|sender|to|cc|bcc|reply-to|return-path|subject|date|message-id|mime-version|resent-.*|content-(?!language$).*)$/i;
const mediaType =
  /^(?!multipart\/)[\w.+-]{1,100}\/[\w.+-]{1,100}(; ?[\w-]{1,40}=[\w.+-]{1,40}){0,4}$/i;

const mailSchema = /* @__PURE__ */ once(() => {
  const text = v.string(
    showing((value) => Html.is(value) ? "HTML" : received(value), "must be a string"),
  );
  // A plain string may hold a user's text, and nothing tells whether that was escaped.
  const markup = satisfying<Html>(
    Html.is,
    "must come from the html`…` tag, which escapes its values, or from trustedHtml(markup) if " +
      "your own template engine has escaped them",
  );
  return optionsOf({
    ...unchecked(["to", "cc", "bcc", "from", "replyTo", "returnPath"]),
    subject: v.nullish(text),
    text: v.nullish(text),
    html: v.nullish(v.pipe(markup, v.transform(String))),
    attachments: v.nullish(satisfying<unknown[]>(Array.isArray, "must be an array")),
    headers: v.nullish(satisfying<object>(
      (value) => isRecord(value) && !(Symbol.iterator in value),
      "must be a plain object of strings",
    )),
  }, {
    envelope: "It would override the recipients: use bcc, and returnPath for bounces",
    raw: "It would bypass every check: use text, html and attachments",
    messageId: "The mailer sets it, so that retries share one",
  });
});

/** A mail for the transport, and the recipients that were left out of it. */
export interface CheckedMail {
  mail: OutgoingMail;
  malformed: MalformedRecipient[];
}

/**
 * Checks a mail and builds a new one from the fields that we know, so nothing else reaches the
 * transport. Its attachments share the caller's bytes. `eventId` makes the Message-ID repeatable.
 */
export function checkMail(
  given: unknown,
  defaults: { from: Mailbox; maxBytes: number },
  eventId: string | undefined,
): CheckedMail {
  const mail = checkPart("the mail", mailSchema(), given);
  const { subject, text, html } = mail;
  const attachments = mail.attachments &&
    atMost(maxAttachments, "it", "attachments", mail.attachments).map(readAttachment);
  if (!subject && !html && !text && !attachments?.length) refuse("it has no subject and no body");

  const bytes = [text ?? "", html ?? "", ...attachments?.map((file) => file.content) ?? []]
    .reduce((sum, part) => sum + Buffer.byteLength(part), 0);
  if (bytes > defaults.maxBytes) {
    refuse(`it holds ${bytes} bytes, and maxBytes is ${defaults.maxBytes}`, RangeError);
  }

  const malformed: MalformedRecipient[] = [];
  const errors: unknown[] = [];
  /** One bad address must not keep the mail from the others. */
  function readRecipient(value: unknown, field: string): Mailbox[] {
    try {
      return [readAddress(value, field)];
    } catch (error) {
      errors.push(error);
      const reason = (error as Error).message.replace("Cannot send the mail: ", "");
      malformed.push({ text: textOfMalformed(value) || field, reason });
      return [];
    }
  }

  // The Message-ID is a hash of these fields in this order.
  const draft = withoutAbsent({
    from: readAddress(mail.from ?? defaults.from, "from"),
    to: readAddresses(mail.to, "to", readRecipient),
    cc: readAddresses(mail.cc, "cc", readRecipient),
    bcc: readAddresses(mail.bcc, "bcc", readRecipient),
    replyTo: readAddresses(mail.replyTo, "replyTo", readAddress),
    subject: subject && keepLiteral(oneLine(subject, maxSubjectLength)),
    text: text ?? (html && plainText(html)),
    html,
    attachments,
    headers: mail.headers && readHeaders(mail.headers),
  });
  const to = recipientsOf(draft);
  if (!to.length && errors.length) throw errors[0];
  if (!to.length) refuse("it has no recipient in to, cc or bcc");
  const outgoing: OutgoingMail = {
    ...draft,
    ...(!isAbsent(mail.returnPath) &&
      { envelope: { from: readAddress(mail.returnPath, "returnPath").address, to } }),
    messageId: messageIdFor(draft, eventId),
    disableFileAccess: true,
    disableUrlAccess: true,
  };
  return { mail: outgoing, malformed };
}

function readAddress(value: unknown, field: string): Mailbox {
  const { name, address } = checkPart(field, mailbox(field), value);
  return { name: keepLiteral(name), address };
}

function readAddresses(
  value: unknown,
  field: string,
  read: (value: unknown, field: string) => Mailbox | Mailbox[],
): Mailbox[] | undefined {
  if (isAbsent(value)) return;
  const mailboxes = Array.isArray(value)
    ? atMost(maxAddresses, field, "addresses", value)
      .flatMap((one, index) => read(one, `${field}[${index}]`))
    : [read(value, field)].flat();
  return mailboxes.length ? mailboxes : undefined;
}

/** What was given as an address, made safe to log: it may be an SMTP URL in the wrong place. */
function textOfMalformed(value: unknown): string {
  const text = isRecord(value) ? value.address : value;
  return typeof text === "string" ? oneLine(String(snapshot(text)), maxMalformedLength) : "";
}

function readAttachment(value: unknown, index: number) {
  const what = `attachments[${index}]`;
  const matching = (pattern: RegExp, rule: string) =>
    v.optional(v.pipe(v.string(rule), v.regex(pattern, rule)));
  const giveContent = "A mail never reads a file or URL: read it yourself and pass content";
  const schema = optionsOf({
    filename: satisfying<string>(
      (name) => typeof name === "string" && oneLine(name, maxFilenameLength),
      `${what} needs a filename`,
    ),
    content: satisfying<string | Uint8Array>(
      (content) => typeof content === "string" || content instanceof Uint8Array,
      `${what}.content must be a string or a Uint8Array`,
    ),
    contentType: matching(
      mediaType,
      `${what}.contentType must look like "text/csv" or "text/csv; charset=utf-8"`,
    ),
    cid: matching(
      /^[\w.@+-]{1,200}$/,
      `${what}.cid must be up to 200 ASCII letters, digits and "_.@+-"`,
    ),
  }, { path: giveContent, href: giveContent, encoding: "Decode it and pass the bytes" });

  const { filename, content, contentType, cid } = checkPart(what, schema, value);
  return withoutAbsent({
    filename: oneLine(filename, maxFilenameLength).replace(/[/\\]/g, "_"),
    content: typeof content === "string"
      ? Buffer.from(content)
      : Buffer.from(content.buffer, content.byteOffset, content.byteLength),
    contentType,
    cid,
  });
}

function readHeaders(headers: object): Record<string, string> {
  const entries = Object.entries(headers).filter(([, value]) => value !== undefined);
  return Object.fromEntries(
    atMost(maxHeaders, "it", "headers", entries).map(([name, value]) => {
      // nodemailer reads an object with "key" and "value" as one header, whatever its name.
      if (!/^[a-z][\w-]{0,75}$/i.test(name) || name === "key") {
        refuse(`${receivedWord(name)} is not a header name`);
      }
      if (reservedHeader.test(name)) {
        refuse(`the header ${name} is set from the mail's own fields, not through headers`);
      }
      const text = checkPart(`the header ${name}`, v.string(), value);
      if (text.length > maxHeaderLength) {
        refuse(`the header ${name} is longer than ${maxHeaderLength} characters`, RangeError);
      }
      return [name, oneLine(text, maxHeaderLength)];
    }),
  );
}

/** The items, with `undefined` in any hole, unless there are too many. */
function atMost<Item>(most: number, owner: string, what: string, items: Item[]): Item[] {
  if (items.length <= most) return Array.from(items);
  refuse(`${owner} has ${items.length} ${what}, and the limit is ${most}`, RangeError);
}

function isAbsent(value: unknown): value is null | undefined {
  return value === undefined || value === null;
}

/** A key that is present, even as `undefined`, hides the default of a nodemailer transport. */
function withoutAbsent<Fields extends object>(fields: Fields) {
  const entries = Object.entries(fields).filter(([, value]) => !isAbsent(value));
  return Object.fromEntries(entries) as { [Key in keyof Fields]: Exclude<Fields[Key], null> };
}

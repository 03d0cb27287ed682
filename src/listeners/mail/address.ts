import { Buffer } from "node:buffer";
import { domainToASCII, domainToUnicode } from "node:url";
import * as v from "valibot";
import { isRecord } from "../../support/values.ts";
import { objectWith, satisfying } from "../../support/options/mod.ts";
import { oneLine } from "./header-text.ts";
import type { Mailbox, OutgoingMail } from "./types.ts";

const maxWrittenLength = 1000;
const maxNameLength = 200;
const atom = /^[\p{L}\p{M}\p{N}!#$%&'*+/=?^_`{|}~-]+$/u;
const label = /^(?!-)[a-z\d_-]{1,63}(?<!-)$/;
// An unquoted name has none of the marks that would end it or make it an address of its own.
const named = /^(?:"((?:[^"\\]|\\.)*)" *|([^"<>@,;:\\]*))<([^<>]*)>$/u;

/** A schema for exactly one mailbox, in any of its spellings. Its errors call it `field`. */
export function mailbox(field: string): v.GenericSchema<unknown, Mailbox> {
  const hint = "write several as an array, and a name as { name, address }";
  return v.pipe(
    satisfying(
      (value) => typeof value === "string" || isRecord(value),
      `${field} must be an address or { name, address }`,
    ),
    v.transform((value) => typeof value === "string" ? splitName(value) : value),
    objectWith({
      address: v.pipe(
        v.string(`${field}.address must be a string`),
        // The text is not quoted: it may be an SMTP URL in the wrong place.
        v.check(
          (text) => !!canonical(text),
          `${field} must be exactly one address, well formed (${hint})`,
        ),
      ),
      name: v.nullish(v.string(`${field}.name must be a string`), ""),
    }),
    v.transform(({ name, address }) => ({
      name: oneLine(name, maxNameLength),
      address: canonical(address)!,
    })),
  );
}

/** Everyone that a mail is for, once each. */
export function recipientsOf(mail: Pick<OutgoingMail, "to" | "cc" | "bcc">): string[] {
  return [...new Set([mail.to, mail.cc, mail.bcc].flat().flatMap((box) => box?.address ?? []))];
}

/** Takes `Ada <ada@example.com>` apart. Any other text is taken for an address. */
function splitName(written: string): Mailbox {
  const match = isShortLine(written) ? named.exec(written.trim()) : null;
  const [, quoted, plain = "", address = written] = match ?? [];
  return { name: quoted?.replace(/\\(.)/gu, "$1") ?? plain, address };
}

function isShortLine(written: string): boolean {
  return written.length <= maxWrittenLength && !/\p{Cc}/u.test(written);
}

/** The address as it goes on the wire, or nothing if it is not one. */
function canonical(written: string): string | undefined {
  if (!isShortLine(written)) return;
  const [local = "", domain = "", ...more] = written.trim().split("@");
  // Some servers decode "=?utf-8?q?...?=" inside an address, and so deliver it elsewhere.
  if (more.length || local.includes("=?")) return;
  if (!local.split(".").every((part) => atom.test(part))) return;
  // domainToASCII parses a URL's host: it would decode "%2e" and stop at "/".
  if (!/^[\p{L}\p{M}\p{N}._-]+$/u.test(domain)) return;
  const ascii = domainToASCII(domain);
  if (!ascii.split(".").every((part) => label.test(part)) || /(^|\.)\d+$/.test(ascii)) return;
  // Only a local part beyond ASCII needs SMTPUTF8; otherwise punycode passes every server.
  const address = `${local}@${/\P{ASCII}/u.test(local) ? domainToUnicode(ascii) : ascii}`;
  return Buffer.byteLength(address) <= 254 ? address : undefined;
}

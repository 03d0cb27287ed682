import { Buffer } from "node:buffer";
import { domainToASCII, domainToUnicode } from "node:url";
import { isRecord } from "../core/internal.ts";
import type { OptionChecker } from "../options/mod.ts";
import { oneLine } from "./line.ts";
import type { Mailbox } from "./types.ts";

const maxWrittenLength = 1000;
const maxNameLength = 200;
const atom = /^[\p{L}\p{M}\p{N}!#$%&'*+/=?^_`{|}~-]+$/u;
const label = /^(?!-)[a-z\d_-]{1,63}(?<!-)$/;
// An unquoted name has none of the marks that would end it or make it an address of its own.
const named = /^(?:"((?:[^"\\]|\\.)*)" *|([^"<>@,;:\\]*))<([^<>]*)>$/u;

/** Reads exactly one mailbox, or fails. */
export function readMailbox(value: unknown, field: string, check: OptionChecker): Mailbox {
  function read(written: string, address?: string): string {
    const found = address && canonical(address);
    const hint = "write several as an array, and a name as { name, address }";
    // The text is not quoted: it may be an SMTP URL in the wrong place.
    check.that(found, `${field} must be exactly one address (${hint})`, written);
    return found!;
  }

  if (typeof value === "string") {
    if (value.length > maxWrittenLength || /\p{Cc}/u.test(value)) read(value);
    const [, quoted, plain, address = value] = named.exec(value.trim()) ?? [];
    const name = quoted?.replace(/\\(.)/gu, "$1") ?? plain ?? "";
    return { name: oneLine(name, maxNameLength), address: read(value, address) };
  }
  check.that(isRecord(value), `${field} must be an address or { name, address }`, value);
  const { address } = value as Mailbox;
  const name = (value as Mailbox).name ?? "";
  check.that(typeof address === "string", `${field}.address must be a string`, address);
  check.optional(`${field}.name`, name, "string");
  return { name: oneLine(name, maxNameLength), address: read(address, address) };
}

/** The address as it goes on the wire, or nothing if it is not one. */
function canonical(written: string): string | undefined {
  if (written.length > maxWrittenLength || /\p{Cc}/u.test(written)) return;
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

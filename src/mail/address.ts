import { Buffer } from "node:buffer";
import { domainToASCII, domainToUnicode } from "node:url";
import { type Fail, isRecord, kindOf } from "./checks.ts";
import { oneLine, quote } from "./line.ts";
import type { Mailbox } from "./types.ts";

const maxWrittenLength = 1000;
const maxNameLength = 200;
const atom = /^[\p{L}\p{M}\p{N}!#$%&'*+/=?^_`{|}~-]+$/u;
const label = /^(?!-)[a-z\d_-]{1,63}(?<!-)$/;
// An unquoted name has none of the marks that would end it or make it an address of its own.
const named = /^(?:"((?:[^"\\]|\\.)*)" *|([^"<>@,;:\\]*))<([^<>]*)>$/u;

/** Reads exactly one mailbox, or fails. */
export function readMailbox(value: unknown, field: string, fail: Fail): Mailbox {
  const read = (written: string, address?: string) =>
    (address && canonical(address)) ??
      fail(
        `${field} must be exactly one address, got ${quote(written)}. ` +
          "Write several as an array, and a name as { name, address }",
      );

  if (typeof value === "string") {
    if (value.length > maxWrittenLength || /\p{Cc}/u.test(value)) read(value);
    const [, quoted, plain, address = value] = named.exec(value.trim()) ?? [];
    const name = quoted?.replace(/\\(.)/gu, "$1") ?? plain ?? "";
    return { name: oneLine(name, maxNameLength), address: read(value, address || undefined) };
  }
  if (!isRecord(value)) {
    fail(`${field} must be an address or { name, address }, got ${kindOf(value)}`);
  }
  const { address } = value;
  const name = value.name ?? "";
  if (typeof address !== "string") {
    fail(`${field}.address must be a string, got ${kindOf(address)}`);
  }
  if (typeof name !== "string") fail(`${field}.name must be a string, got ${kindOf(name)}`);
  return { name: oneLine(name, maxNameLength), address: read(address, address || undefined) };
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

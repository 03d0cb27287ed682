import { Buffer } from "node:buffer";
import { received } from "../options/mod.ts";
import { mailChecker, refuse } from "./error.ts";
import { oneLine } from "./line.ts";
import type { OutgoingMail } from "./types.ts";

const maxAttachments = 100;
const giveContent = "A mail never reads a file or URL: read it yourself and pass content";
const hints = { path: giveContent, href: giveContent, encoding: "Decode it and pass the bytes" };
const mediaType =
  /^(?!multipart\/)[\w.+-]{1,100}\/[\w.+-]{1,100}(; ?[\w-]{1,40}=[\w.+-]{1,40}){0,4}$/i;

export function readAttachments(value: unknown): OutgoingMail["attachments"] {
  if (value === undefined || value === null) return;
  if (!Array.isArray(value)) refuse(`attachments must be an array, got ${received(value)}`);
  if (value.length > maxAttachments) {
    refuse(`it has ${value.length} attachments, and the limit is ${maxAttachments}`, RangeError);
  }
  return Array.from(value, (attachment: unknown, index) => {
    const what = `attachments[${index}]`;
    mailChecker.keys(what, attachment, ["filename", "content", "contentType", "cid"], hints);
    const { filename, content, contentType, cid } = attachment as Record<string, unknown>;
    if (typeof filename !== "string" || !oneLine(filename, 200)) {
      refuse(`${what} needs a filename`);
    }
    if (typeof content !== "string" && !(content instanceof Uint8Array)) {
      refuse(`${what}.content must be a string or a Uint8Array, got ${received(content)}`);
    }
    if (!isAbsentOr(mediaType, contentType)) {
      refuse(`${what}.contentType must look like "text/csv" or "text/csv; charset=utf-8"`);
    }
    if (!isAbsentOr(/^[\w.@+-]{1,200}$/, cid)) {
      refuse(`${what}.cid must be up to 200 ASCII letters, digits and "_.@+-"`);
    }
    return {
      filename: oneLine(filename, 200).replace(/[/\\]/g, "_"),
      // A copy, as the caller may reuse its buffer while the mail waits.
      content: Buffer.from(content),
      ...(contentType && { contentType }),
      ...(cid && { cid }),
    };
  });
}

function isAbsentOr(pattern: RegExp, value: unknown): value is string | undefined {
  return value === undefined || (typeof value === "string" && pattern.test(value));
}

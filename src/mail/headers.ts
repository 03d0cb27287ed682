import { isRecord } from "../core/internal.ts";
import { received, receivedWord } from "../options/mod.ts";
import { refuse } from "./error.ts";
import { oneLine } from "./line.ts";

const maxHeaders = 100;
/** With its name, a value that has no space to fold at still fits SMTP's 998 characters a line. */
const maxValueLength = 900;
const reserved =
  /^(from|sender|to|cc|bcc|reply-to|return-path|subject|date|message-id|mime-version|resent-.*|content-(?!language$).*)$/i;

export function readHeaders(value: unknown): Record<string, string> | undefined {
  if (value === undefined || value === null) return;
  if (!isRecord(value) || Symbol.iterator in Object(value)) {
    refuse(`headers must be a plain object of strings, got ${received(value)}`);
  }
  const entries = Object.entries(value).filter(([, text]) => text !== undefined);
  if (entries.length > maxHeaders) {
    refuse(`it has ${entries.length} headers, and the limit is ${maxHeaders}`, RangeError);
  }
  return Object.fromEntries(entries.map(([name, text]) => {
    // nodemailer reads an object with "key" and "value" as one header, whatever its name.
    if (!/^[a-z][\w-]{0,75}$/i.test(name) || name === "key") {
      refuse(`${receivedWord(name)} is not a header name`);
    }
    if (reserved.test(name)) {
      refuse(`the header ${name} is set from the mail's own fields, not through headers`);
    }
    if (typeof text !== "string") {
      refuse(`the header ${name} must be a string, got ${received(text)}`);
    }
    if (text.length > maxValueLength) {
      refuse(`the header ${name} is longer than ${maxValueLength} characters`, RangeError);
    }
    return [name, oneLine(text, maxValueLength)];
  }));
}

import { Buffer } from "node:buffer";
import { isRecord } from "../core/internal.ts";
import { oneLine } from "./line.ts";
import type { OutgoingMail } from "./types.ts";

/** What may be told of a transport's error. The error itself is dropped: it can hold anything. */
export interface Failure {
  reason: string;
  permanent: boolean;
  code?: string;
  responseCode?: number;
}

/** nodemailer's codes for faults that come with no reply from a server, and do not pass. */
const lasting =
  /^(EAUTH|ENOAUTH|ECONFIG|EENVELOPE|EMESSAGE|EMAXRECIPIENTS|EREQUIRETLS|E(FILE|URL)ACCESS|ERR_ACCESS_DENIED)$/;
const maxReasonLength = 300;
/** A run of this many characters in common with the mail counts as a quotation. */
const quotationLength = 12;

export function readFailure(thrown: unknown, mail: OutgoingMail, transport: unknown): Failure {
  const error = isRecord(thrown) ? thrown : { message: thrown };
  const code = typeof error.code === "string" ? oneLine(error.code, 40) : undefined;
  const responseCode = typeof error.responseCode === "number" ? error.responseCode : undefined;
  const permanent = typeof error.permanent === "boolean"
    ? error.permanent
    : responseCode
    ? responseCode >= 500 && responseCode !== 503
    : lasting.test(code ?? "");
  return { reason: reasonOf(error, mail, transport), permanent, code, responseCode };
}

function reasonOf(error: Record<string, unknown>, mail: OutgoingMail, transport: unknown): string {
  const { command, response, message } = error;
  if (typeof response === "string" && /^(AUTH|DATA)/.test(String(command))) {
    // These replies may quote the password or the body, in any encoding.
    const status = /^\d{3}([ -]\d\.\d{1,3}\.\d{1,3}\b)?/.exec(response)?.[0].replace("-", " ");
    const step = command === "DATA" ? "message" : "login";
    return `the server answered the ${step} with ${status ?? "an unknown reply"}`;
  }
  if (typeof message !== "string" || !message) return "the transport gave no reason";

  const masked = credentialsOf(transport)
    .reduce((text, secret) => text.replaceAll(secret, "***"), message.slice(0, 10_000))
    .replace(/(:\/\/)[^\s/]*@/g, "$1***@");
  const reason = oneLine(masked, maxReasonLength);
  // These cannot quote the mail, though an alert may happen to share their words.
  const isBeforeBody = command === "MAIL FROM" || command === "RCPT TO";
  const isLocal = "syscall" in error || (command === "CONN" && !response);
  return !isBeforeBody && !isLocal && quotes(masked.slice(0, maxReasonLength), mail)
    ? "the transport's reason is withheld, as it quotes the mail"
    : reason;
}

function quotes(text: string, mail: OutgoingMail): boolean {
  const parts = [
    mail.subject,
    mail.text,
    mail.html,
    ...mail.attachments?.map((a) => a.content) ?? [],
  ];
  return parts.some((part) => {
    if (!part || part.length < 4) return false;
    if (part.length < quotationLength) return text.includes(String(part));
    for (let at = 0; at + quotationLength <= text.length; at++) {
      if (part.includes(text.slice(at, at + quotationLength))) return true;
    }
    return false;
  });
}

/** The secrets in a nodemailer transport's `auth` option, as written and as SMTP sends them. */
function credentialsOf(transport: unknown): string[] {
  const auth = (transport as { options?: { auth?: Record<string, unknown> } }).options?.auth;
  const base64 = (text: string) => Buffer.from(text).toString("base64");
  return [auth?.pass, auth?.accessToken, auth?.refreshToken, auth?.clientSecret].flatMap((secret) =>
    typeof secret === "string" && secret
      ? [base64(`\0${auth?.user}\0${secret}`), base64(secret), secret]
      : []
  );
}

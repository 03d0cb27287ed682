// Decides whether a transport's error is permanent, and which parts of it are safe to report.
import { Buffer } from "node:buffer";
import { isRecord } from "../../support/values.ts";
import { oneLine } from "./header-text.ts";
import type { OutgoingMail } from "./types.ts";

/** What is kept of a transport's error. The error itself is dropped: it can hold anything. */
export interface Failure {
  reason: string;
  permanent: boolean;
  code?: string;
  responseCode?: number;
  /** A recipient was refused, perhaps only because the server had enough of them for one mail. */
  mayBeOverflow?: boolean;
  /** The whole mail was refused, perhaps only for some of its recipients or for their number. */
  mayBeRecipients?: boolean;
}

type Fields = Record<string, unknown>;

/** nodemailer's codes for faults that come with no reply from a server, and are permanent. */
const permanentCodes = [
  "EAUTH",
  "ECONFIG",
  "EENVELOPE",
  "EFILEACCESS",
  "EMAXRECIPIENTS",
  "EMESSAGE",
  "ENOAUTH",
  "EOTP",
  "ERR_ACCESS_DENIED",
  "EREQUIRETLS",
  "EURLACCESS",
];
/**
 * RFC 3463 makes these temporary whatever their class: system full, bad connection, directory failure
 * and congestion. It says so too of a full mailbox, no answer and a routing loop, but servers that
 * give those a 5 mean it.
 */
const temporaryStatus = /^(4\.|5\.(3\.1|4\.[235])$)/;
/** A recipient's address is bad, or their mailbox is disabled or full. */
const mailboxStatus = /^\d\.(1\.([1-46]|10)|2\.[12])$/;
const tooMany = /too many (\w+ )?(recipients|errors)|recipient count/i;
/** The refusals of RFC 6749, and of providers whose user or administrator must act. */
const refusedGrant =
  /^(invalid_\w+|(unauthorized|deleted|disabled)_client|unsupported_grant_type|access_denied|admin_policy_enforced|(interaction|consent)_required)\b/;
const missingGrant = /^(Can't (create new access|generate) token|Options "privateKey")/;
/** From sysexits.h: usage, bad data, no such user, no such host, no permission, configuration. */
const permanentExit = /^Sendmail exited with code (64|65|67|68|77|78)$/;
const badSendmailAddress = /Invalid envelope addresses/;

const maxReasonLength = 300;
/** A run of this many characters in common with the mail counts as a quotation. */
const quotationLength = 12;

export function readFailure(thrown: unknown, mail: OutgoingMail, transport: unknown): Failure {
  const error = isRecord(thrown) ? thrown : { message: thrown };
  const told = { reason: reasonOf(error, mail, transport), code: codeOf(error) };
  const { responseCode, permanent } = error;
  if (typeof responseCode === "number" && responseCode) {
    return { ...told, responseCode, ...readReply(error, responseCode) };
  }
  const meaning = readLocalFailure(error);
  return { ...told, ...meaning, ...(typeof permanent === "boolean" && { permanent }) };
}

/** An error's code. `fetch` keeps its own on the cause. */
export function codeOf(error: unknown): string | undefined {
  const code = isRecord(error) && (error.code ?? (isRecord(error.cause) && error.cause.code));
  if (typeof code === "string" || typeof code === "number") return oneLine(String(code), 100);
}

type Meaning = Pick<Failure, "permanent" | "mayBeOverflow" | "mayBeRecipients">;

function readReply(error: Fields, replyCode: number): Meaning {
  // 503 blames the state of the session, which a new one mends.
  const isPermanentCode = replyCode >= 500 && replyCode !== 503;
  // nodemailer sets `permanent` by the same rule. A different value comes from the user's own
  // transport, and wins.
  if (error.permanent === !isPermanentCode) return { permanent: !isPermanentCode };

  const response = typeof error.response === "string" ? error.response : "";
  const status = statusOf(response) ?? "";
  const isTooMany = status.endsWith(".5.3") || tooMany.test(response);
  // RFC 5321 gives 452 for one recipient too many, and RFC 821 gave 552.
  const isLimitCode = (replyCode === 452 || replyCode === 552) && /^(\d\.\d\.0)?$/.test(status);
  const isAfterRecipients = error.command === "DATA" || error.code === "ECONNECTION";
  return {
    permanent: isPermanentCode && !temporaryStatus.test(status),
    mayBeOverflow: error.command === "RCPT TO" && (isTooMany || isLimitCode),
    mayBeRecipients: isAfterRecipients && (isTooMany || mailboxStatus.test(status)),
  };
}

/** The enhanced status code of a reply, such as "5.7.1". */
function statusOf(response: string): string | undefined {
  return /^\d{3}[ -](\d\.\d{1,3}\.\d{1,3})(?!\.?\d)/.exec(response)?.[1];
}

/** An unknown failure counts as temporary: a needless retry costs less than a lost mail. */
function readLocalFailure(error: Fields): Meaning {
  const message = typeof error.message === "string" ? error.message : "";
  if (error.code === "ESENDMAIL") {
    const mayBeRecipients = badSendmailAddress.test(message);
    return { permanent: mayBeRecipients || permanentExit.test(message), mayBeRecipients };
  }
  if (error.code === "ESES") return { permanent: false, mayBeRecipients: tooMany.test(message) };
  if (isTokenFailure(error)) {
    return { permanent: refusedGrant.test(message) || missingGrant.test(message) };
  }
  return { permanent: permanentCodes.includes(error.code as string) };
}

/** nodemailer calls every failure to get a token EAUTH, and drops the endpoint's HTTP status. */
function isTokenFailure({ code, command, response }: Fields): boolean {
  return code === "EOAUTH2" || (code === "EAUTH" && command === "AUTH XOAUTH2" && !response);
}

function reasonOf(error: Fields, mail: OutgoingMail, transport: unknown): string {
  const { command, response, message } = error;
  if (typeof response === "string" && /^(AUTH|DATA)/.test(String(command))) {
    // These replies may quote the password or the body, in any encoding.
    const status = [/^\d{3}/.exec(response)?.[0], statusOf(response)].join(" ").trim();
    const step = command === "DATA" ? "message" : "login";
    return `the server answered the ${step} with ${status || "an unknown reply"}`;
  }
  if (isTokenFailure(error) && error.name === "SyntaxError") {
    // The parser quotes what it could not read, and that may be a token.
    return "the OAuth2 token endpoint did not answer with JSON";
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

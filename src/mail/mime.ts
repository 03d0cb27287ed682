import { Buffer } from "node:buffer";
import { randomUUID } from "node:crypto";
import { encodeWords } from "./encoded-words.ts";
import type { Mailbox, OutgoingMail } from "./types.ts";

type File = NonNullable<OutgoingMail["attachments"]>[number];

const mediaTypes: Record<string, string> = {
  csv: "text/csv",
  gif: "image/gif",
  html: "text/html",
  ics: "text/calendar",
  jpeg: "image/jpeg",
  jpg: "image/jpeg",
  json: "application/json",
  pdf: "application/pdf",
  png: "image/png",
  svg: "image/svg+xml",
  txt: "text/plain",
  webp: "image/webp",
};

/** A checked mail as an RFC 5322 message. Unlike a sent one it shows Bcc, as a sender's copy does. */
export function writeMessage(mail: OutgoingMail, date: Date): string {
  const files = mail.attachments ?? [];
  const inline = files.filter((file) => mail.html && file.cid);
  const html = mail.html
    ? [multipart("related", [body("html", mail.html), ...inline.map(attach)])]
    : [];
  const text = mail.text || !mail.html ? [body("plain", mail.text ?? "")] : [];
  return headers([
    ["Return-Path", mail.envelope && `<${mail.envelope.from}>`],
    ["From", mailbox(mail.from)],
    ["To", mail.to?.map(mailbox).join(", ")],
    ["Cc", mail.cc?.map(mailbox).join(", ")],
    ["Bcc", mail.bcc?.map(mailbox).join(", ")],
    ["Reply-To", mail.replyTo?.map(mailbox).join(", ")],
    ["Subject", mail.subject && encode(mail.subject)],
    ["Date", date.toUTCString().replace("GMT", "+0000")],
    ["Message-ID", mail.messageId],
    ...Object.entries(mail.headers ?? {}).map(([name, value]): Header => [name, encode(value)]),
    ["MIME-Version", "1.0"],
  ]) + multipart("mixed", [
    multipart("alternative", [...text, ...html]),
    ...files.filter((file) => !inline.includes(file)).map(attach),
  ]);
}

type Header = [name: string, value: string | undefined];

function headers(list: Header[]): string {
  return list.filter(([, value]) => value).map(([name, value]) => {
    const lines = [`${name}:`];
    ` ${value!.replace(/[\r\n]+/g, " ")}`.match(/ +[^ ]+/g)?.forEach((word, index) => {
      if (index && lines.at(-1)!.length + word.length > 76) lines.push("");
      lines[lines.length - 1] += word;
    });
    return `${lines.join("\r\n")}\r\n`;
  }).join("");
}

function encode(text: string): string {
  return /[^ -~]/.test(text) ? encodeWords(text) : text;
}

function mailbox({ name, address }: Mailbox): string {
  if (!name) return address;
  return `${/[^ -~]/.test(name) ? encodeWords(name) : JSON.stringify(name)} <${address}>`;
}

function multipart(kind: string, parts: string[]): string {
  if (parts.length === 1) return parts[0]!;
  const boundary = randomUUID();
  return `${headers([["Content-Type", `multipart/${kind}; boundary="${boundary}"`]])}\r\n` +
    `${parts.map((part) => `--${boundary}\r\n${part}\r\n`).join("")}--${boundary}--\r\n`;
}

/** Quoted-printable, so that the file can be read in an editor too. */
function body(kind: string, text: string): string {
  const lines = Buffer.from(text).toString("latin1").split(/\r\n|\r|\n/).map((line) =>
    line
      .replace(/[^ -<>-~]| $/g, (byte) => `=${hex(byte.charCodeAt(0))}`)
      .match(/.{1,75}(?<!=.?)/g)?.join("=\r\n") ?? ""
  );
  return headers([
    ["Content-Type", `text/${kind}; charset=utf-8`],
    ["Content-Transfer-Encoding", "quoted-printable"],
  ]) + `\r\n${lines.join("\r\n")}`;
}

function attach({ filename, content, contentType, cid }: File): string {
  const extension = filename.slice(filename.lastIndexOf(".") + 1).toLowerCase();
  const guess = Object.hasOwn(mediaTypes, extension) ? mediaTypes[extension] : undefined;
  return headers([
    ["Content-Type", contentType ?? guess ?? "application/octet-stream"],
    ["Content-Disposition", `${cid ? "inline" : "attachment"}; ${filenameParameter(filename)}`],
    ["Content-ID", cid && `<${cid}>`],
    ["Content-Transfer-Encoding", "base64"],
  ]) + `\r\n${content.toString("base64").replace(/.{76}(?=.)/g, "$&\r\n")}`;
}

/** RFC 2231, in numbered pieces that each fit a line. */
function filenameParameter(filename: string): string {
  if (/^[\w .-]+$/.test(filename)) return `filename="${filename}"`;
  const encoded = Array.from(Buffer.from(filename), (byte) => `%${hex(byte)}`).join("");
  return encoded.match(/.{1,48}/g)!
    .map((piece, index) => `filename*${index}*=${index ? "" : "utf-8''"}${piece}`).join("; ");
}

function hex(byte: number): string {
  return byte.toString(16).toUpperCase().padStart(2, "0");
}

// The format of a preview's file. A string of content here holds one byte in each character.
import { Buffer } from "node:buffer";
import { randomUUID } from "node:crypto";
import { encodeWords } from "./header-text.ts";
import type { Mailbox, OutgoingMail } from "./types.ts";

type File = NonNullable<OutgoingMail["attachments"]>[number];
type Header = [name: string, value: string | undefined];

interface Part {
  headers: Header[];
  encoding: string | undefined;
  content: Iterable<string>;
}

const chunkLength = 2 ** 16;
const mediaTypes: Record<string, string> = {
  csv: "text/csv",
  eml: "message/rfc822",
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

/**
 * A checked mail as an RFC 5322 message, in chunks, so that a large one is never in memory a second
 * time. Unlike a sent one it shows Bcc, as a sender's copy does.
 */
export function* messageBytes(mail: OutgoingMail, date: Date): Iterable<Uint8Array> {
  const whole = partsOf(mail);
  const headers = [...headersOf(mail, date), ...whole.headers];
  let chunk = "";
  for (const piece of writePart({ ...whole, headers })) {
    chunk += piece;
    if (chunk.length < chunkLength) continue;
    yield Buffer.from(chunk, "latin1");
    chunk = "";
  }
  yield Buffer.from(chunk, "latin1");
}

function headersOf(mail: OutgoingMail, date: Date): Header[] {
  return [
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
  ];
}

function partsOf({ text, html, attachments = [] }: OutgoingMail): Part {
  const inline = attachments.filter((file) => html && file.cid);
  const bodies = text || !html ? [body("plain", text ?? "")] : [];
  if (html) {
    bodies.push(
      multipart('related; type="text/html"', [body("html", html), ...inline.map(attach)]),
    );
  }
  return multipart("mixed", [
    multipart("alternative", bodies),
    ...attachments.filter((file) => !inline.includes(file)).map(attach),
  ]);
}

function* writePart({ headers, encoding, content }: Part): Iterable<string> {
  yield `${writeHeaders([...headers, ["Content-Transfer-Encoding", encoding]])}\r\n`;
  yield* content;
}

function writeHeaders(list: Header[]): string {
  return list.filter(([, value]) => value).map(([name, value]) => {
    const lines = [`${name}:`];
    ` ${value!.replace(/[\r\n]+/g, " ")}`.match(/ +[^ ]+/g)?.forEach((word, index) => {
      if (index && lines.at(-1)!.length + word.length > 76) lines.push("");
      lines[lines.length - 1] += word;
    });
    return asBytes(`${lines.join("\r\n")}\r\n`);
  }).join("");
}

function encode(text: string): string {
  return /[^ -~]/.test(text) ? encodeWords(text) : text;
}

function mailbox({ name, address }: Mailbox): string {
  if (!name) return address;
  return `${/[^ -~]/.test(name) ? encodeWords(name) : JSON.stringify(name)} <${address}>`;
}

function multipart(kind: string, parts: Part[]): Part {
  if (parts.length === 1) return parts[0]!;
  const boundary = randomUUID();
  function* content(): Iterable<string> {
    for (const part of parts) {
      yield `--${boundary}\r\n`;
      yield* writePart(part);
      yield "\r\n";
    }
    yield `--${boundary}--\r\n`;
  }
  return {
    headers: [["Content-Type", `multipart/${kind}; boundary="${boundary}"`]],
    encoding: ["binary", "8bit"].find((wide) => parts.some(({ encoding }) => encoding === wide)),
    content: content(),
  };
}

/** Quoted-printable, so that the file can be read in an editor too. */
function body(kind: string, text: string): Part {
  return {
    headers: [["Content-Type", `text/${kind}; charset=utf-8`]],
    encoding: "quoted-printable",
    content: quotedPrintable(text),
  };
}

function* quotedPrintable(text: string): Iterable<string> {
  let isMidLine = false;
  for (const [, piece] of text.matchAll(/([^\r\n]{1,4096})|\r\n?|\n/gu)) {
    if (piece) {
      const escaped = asBytes(piece).replace(
        /[^ -<>-~]| $/g,
        (byte) => `=${hex(byte.charCodeAt(0))}`,
      );
      yield (isMidLine ? "=\r\n" : "") + escaped.match(/.{1,75}(?<!=.?)/g)!.join("=\r\n");
    } else yield "\r\n";
    isMidLine = !!piece;
  }
}

function attach({ filename, content, contentType, cid }: File): Part {
  const extension = filename.slice(filename.lastIndexOf(".") + 1).toLowerCase();
  const guess = Object.hasOwn(mediaTypes, extension) ? mediaTypes[extension] : undefined;
  const type = contentType ?? guess ?? "application/octet-stream";
  const isMessage = /^message\//i.test(type);
  // As nodemailer decides it.
  const disposition = isMessage || (cid && /^image\//i.test(type)) ? "inline" : "attachment";
  return {
    headers: [
      ["Content-Type", type],
      ["Content-Disposition", `${disposition}; ${filenameParameter(filename)}`],
      ["Content-ID", cid && `<${cid}>`],
    ],
    ...isMessage ? unencoded(content) : { encoding: "base64", content: base64(content) },
  };
}

/** RFC 2046 forbids encoding an attached message, so the label only says what it holds. */
function unencoded(message: File["content"]): Omit<Part, "headers"> {
  const bytes = message.toString("latin1");
  if (/\0|^[^\r\n]{999}/m.test(bytes)) return { encoding: "binary", content: [bytes] };
  function* lines(): Iterable<string> {
    for (const [, line] of bytes.matchAll(/([^\r\n]+)|\r\n?|\n/g)) yield line ?? "\r\n";
  }
  return { encoding: /[\x80-\xff]/.test(bytes) ? "8bit" : "7bit", content: lines() };
}

function* base64(bytes: File["content"]): Iterable<string> {
  const bytesInLine = 57;
  for (let at = 0; at < bytes.length; at += bytesInLine) {
    yield (at ? "\r\n" : "") + bytes.toString("base64", at, at + bytesInLine);
  }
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

function asBytes(text: string): string {
  return Buffer.from(text).toString("latin1");
}

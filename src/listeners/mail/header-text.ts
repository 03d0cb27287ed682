// Any text, made fit for a header.
import { Buffer } from "node:buffer";
import { cut } from "../../support/snapshot/internal.ts";

/** Any text as one line of at most `maxLength` characters, with a visible cut. */
export function oneLine(text: string, maxLength: number): string {
  const short = text.length > maxLength ? cut(text, maxLength - 1) : text;
  return short.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, " ").trim();
}

/** Any text as RFC 2047 encoded words, each short enough for a line and whole in itself. */
export function encodeWords(text: string): string {
  const pieces = [""];
  for (const character of text) {
    if (Buffer.byteLength(pieces.at(-1) + character) > 39) pieces.push("");
    pieces[pieces.length - 1] += character;
  }
  return pieces.map((piece) => `=?UTF-8?B?${Buffer.from(piece).toString("base64")}?=`).join(" ");
}

/**
 * nodemailer lets ASCII text that looks like an encoded word through, and the reader's program
 * would decode it into anything, line breaks included. Encoded once more, it reads as typed.
 */
export function keepLiteral(text: string): string {
  return text.includes("=?") && !/\P{ASCII}/u.test(text) ? encodeWords(text) : text;
}

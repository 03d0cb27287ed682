import type { Span } from "../echoes.ts";

// Each pattern starts at a fixed marker and has no nested repetition, and each search goes on
// from where the last one ended: the time is linear in the text.
const url = /:\/\/([^\s:/?#["'<>]*)(?::(?!\d{1,5}(?:[/?#\s"'<>,)]|$))([^\s"<>@]*))?/g;
/** People leave "@" in passwords unescaped: the last one before the path ends the password. */
const upToHost = /(?:@[^\s"<>/?,]*)?(?=@)/y;
const scheme = /\b(?:bearer|basic) ([\w.~+/=-]+)/gi;
const webToken = /\beyJ[\w-]{8,}(\.[\w.-]*)?/g;
const privateKey = /PRIVATE KEY-----([^-]*(?:-(?!----)[^-]*)*)/g;

/** Finds what is secret by its shape: URL passwords, `Bearer` tokens, JWTs and PEM private keys. */
export function findCredentials(text: string, isCut: boolean, spans: Span[]): void {
  if (text.includes("://")) findInUrls(text, isCut, spans);
  if (!/bearer |basic |eyJ|PRIVATE KEY/i.test(text)) return;
  for (const { 0: whole, 1: token, index } of text.matchAll(scheme)) {
    // "Basic plan" and "bearer of news" are prose.
    const isProse = token!.length < 20 && /^[A-Za-z]?[a-z-]*\.*$/.test(token!);
    const isBase64 = token!.length >= 8 && token!.length % 4 === 0;
    if (isProse && !(whole === text && whole.startsWith("Bearer"))) continue;
    if (/^bearer/i.test(whole) || isBase64) {
      spans.push([index + whole.length - token!.length, index + whole.length]);
    }
  }
  for (const { 0: whole, 1: rest, index } of text.matchAll(webToken)) {
    const end = index + whole.length;
    if (rest || (isCut && end === text.length)) spans.push([index, end]);
  }
  for (const { 0: whole, 1: body, index } of text.matchAll(privateKey)) {
    const isOpening = text.slice(Math.max(0, index - 20), index).includes("BEGIN");
    if (isOpening && body) spans.push([index + whole.length - body.length, index + whole.length]);
  }
}

function findInUrls(text: string, isCut: boolean, spans: Span[]): void {
  url.lastIndex = 0;
  for (let match; (match = url.exec(text));) {
    const [, user = "", rest] = match;
    const userEnd = match.index + 3 + user.length;
    if (rest === undefined) {
      // A long user name with no password is a token, as in a git remote.
      const length = user.indexOf("@");
      if (length >= 20) spans.push([match.index + 3, match.index + 3 + length]);
      continue;
    }
    upToHost.lastIndex = url.lastIndex;
    if (upToHost.test(text)) url.lastIndex = upToHost.lastIndex;
    // With no "@" it is no password, unless the "@" lies beyond the cut.
    else if (!isCut || url.lastIndex < text.length) continue;
    if (url.lastIndex > userEnd + 1) spans.push([userEnd + 1, url.lastIndex]);
  }
}

import type { Span } from "../echoes.ts";
import type { Cue } from "./cue-scanner.ts";

export const urlCue: Cue = /:\/\//;

const url = /:\/\/([^\s:/?#["'<>]*)(?::(?!\d{1,5}(?:[/?#\s"'<>,)]|$))([^\s"<>@]*))?/g;
/** People leave "@" in passwords unescaped: the last one before the path ends the password. */
const upToHost = /(?:@[^\s"<>/?,]*)?(?=@)/y;

// A password that was not escaped makes the URL invalid, which is just when an error quotes it. It
// can pass for a port and a path, so these look further for an "@". Each is bounded or anchored.
const unescaped = [
  // Outside the web, a path has no "@", unless before the digest of an image.
  /(?<!https?|wss?):\/\/(?!(?:localhost|[\w-]{1,63}\.[\w.-]{1,200}):\d{1,5}\/)[\w.%@-]{0,64}:(?<value>(?:(?![?&;]\w{1,64}=|:\/\/|',)[^\s"]){1,256})(?=@(?!sha\d{3}:)[\w[])/gi,
  // On the web it may, but a fragment or query seldom follows the port directly.
  /:\/\/[\w.%@-]{0,64}:(?<value>\d{1,5}[#?][^\s"/=]{0,256})(?=@[\w[])/g,
  // A text that is one URL and nothing else may have anything in its password.
  /^[\w+]{1,32}:\/\/[\w.%-]{0,64}:(?!\d{1,5}\b)(?<value>[^@\r\n]{1,256})(?=@[\w[][^\s@]*$)/g,
];

/** `user:2024/x@host` is also a valid host, port and path, so each match has to be weighed. */
const likePortAndPath =
  /:\/\/(?<user>[\w.%-]{0,64}):(?<port>\d{1,5})(?<path>\/[^\s"<>@=,]{0,256})@(?<host>[\w.-]{0,252}\w)(?<more>:\d{1,5}\b|\/)?/g;
const ipAddress = /^\d{1,3}(?:\.\d{1,3}){3}$/;
/** What follows the "@" in `react@18`, `logo@2x.png`, `react@latest` and `image@sha256`. */
const version = /^(?:v?\d|(?:latest|next|alpha|beta|canary|main|master|sha\d{3})$)/;

function isPassword(scheme: string, parts: Record<string, string | undefined>): boolean {
  const { user = "", port = "", path = "", host = "", more } = parts;
  if (!user || Number(port) > 65_535) return true;
  const isServer = user === "localhost" || ipAddress.test(user) ||
    (user.includes(".") && /(?:https?|wss?|ssh)$/i.test(scheme));
  // Deeper in a path, an "@" is an everyday thing.
  if (isServer || !/^\/[^/]+$/.test(path)) return false;
  if (ipAddress.test(host)) return true;
  const isMailAddress = !more && host.includes(".") && /^\/[\w.+%-]+$/.test(path);
  return !isMailAddress && !version.test(host);
}

/** Finds the passwords of URLs. */
export function findInUrls(text: string, isCut: boolean, spans: Span[]): void {
  findWellFormed(text, isCut, spans);
  if (!text.includes("@")) return;
  for (const pattern of unescaped) {
    for (const { 0: whole, index, groups } of text.matchAll(pattern)) {
      spans.push([index + whole.length - groups!.value!.length, index + whole.length]);
    }
  }
  for (const { 0: whole, index, groups } of text.matchAll(likePortAndPath)) {
    if (!isPassword(text.slice(Math.max(0, index - 5), index), groups!)) continue;
    spans.push([index + whole.indexOf(":", 1) + 1, index + whole.indexOf("@")]);
  }
}

function findWellFormed(text: string, isCut: boolean, spans: Span[]): void {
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

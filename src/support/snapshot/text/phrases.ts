// What is secret by its place in a text that ties it to no name with "=" or ":".
import { anyOf } from "../../values.ts";
import type { Span } from "../echoes.ts";
import type { Redaction } from "../redaction.ts";
import { looksRandom } from "./shapes.ts";

interface Phrase {
  /** A text that lacks this, in any case, is not searched. Most texts, and stacks, have none. */
  readonly marker: RegExp;
  /**
   * A match ends with its `value`, or looks ahead to it past a `gap`. Where there is a `name`, it
   * decides whether the value is secret.
   * Whatever is read before a match is certain is bounded, so the time is linear in the text.
   */
  readonly pattern: RegExp;
  /** A further test of the value. */
  readonly accepts?: (value: string) => boolean;
}

const isBase64 = (text: string) => text.length >= 8 && text.length % 4 === 0;
/** "Basic plan" and "bearer of news" are prose. */
const isWord = (text: string) => text.length < 20 && /^[A-Za-z]?[a-z-]*\.*$/.test(text);

const phrases: Phrase[] = [
  // HTTP. In `Bearer realm="api"` the server is asking for a token.
  {
    marker: /bearer /,
    pattern: /\bbearer (?!\w{1,32}=")(?<value>[\w.~+/=-]+)/gi,
    accepts: (value) => !isWord(value),
  },
  { marker: /bearer /, pattern: /^Bearer (?<value>[\w.~+/=-]+)$/g },
  {
    marker: /basic /,
    pattern: /\bbasic (?<value>[\w.~+/=-]+)/gi,
    accepts: (value) => isBase64(value) && !isWord(value),
  },
  { marker: /; name="/, pattern: /; name="(?<name>[^"]{1,64})"\r\n\r\n(?<value>[^\r]+)/g },
  {
    marker: /invalid header value/,
    pattern: /\bHeaders\.\w{1,8}: "(?<value>[^"]{1,4096})(?=" is an invalid header value)/g,
  },

  // URLs that are keys themselves: webhooks, and the links in account mail.
  {
    marker: /hooks[./]/,
    pattern:
      /(?:hooks\.slack\.com\/\w{1,16}(?:\/\w{1,32}){1,2}|discord(?:app)?\.com\/api\/(?:v\d\d?\/)?webhooks\/\d{1,24})\/(?<value>[\w-]{20,})/g,
  },
  {
    marker: /\/(?:reset|password|verify|confirm|activate|invit|magic|unsubscribe)/,
    pattern:
      /\/(?:reset|password|verify|confirm|activate|invite|invitation|magic|unsubscribe)(?:[_-]?(?:password|reset|email|account|link))?\/(?<value>[\w.~=%-]{16,})/gi,
    accepts: looksRandom,
  },

  { marker: /\/bot\d/, pattern: /\/bot(?<value>\d{5,12}(?::|%3A)[\w-]{3,})/g },

  // Sign-in. Elsewhere a `code` or a `ticket` is ordinary.
  {
    marker: /(?:code|ticket)(?:=|%3D)/,
    pattern: /(?:^|[?&#]|%3F|%26)(?:code|ticket)(?:=|%3D)(?<value>(?:(?!%26)[\w.~+/=%*!-])+)/g,
    accepts: looksRandom,
  },
  // Beside `state`, unless it is a postcode or the like.
  {
    marker: /[?&#]state=/,
    pattern: /[?&#]code=(?<value>[^\s&#"'<>]+)/g,
    accepts: (value) => !/^(?:\*\*\*|[A-Z\d-]{1,10})$/.test(value),
  },
  { marker: /grant_type/, pattern: /\b(?:device_)?code(?:=|\\?": ?\\?")(?<value>[^\s&"\\]+)/g },
  {
    marker: /client_id|redirect_uri/,
    pattern: /"code\\?": ?\\?"(?<value>[^\s"\\]+)/g,
    accepts: looksRandom,
  },
  // A session id in a cookie, a key of a store, or a row.
  {
    marker: /\bsid\)?=|\bsess(?:ion)?:/,
    pattern: /\b(?:sid=|sid\)=\(|sess(?:ion)?:)(?![A-Z]{2}[\da-f]{32}\b)(?<value>[\w.%-]{20,})/g,
    accepts: looksRandom,
  },

  // Command lines, as in the error of a child process.
  {
    marker: /--\w/,
    pattern:
      /(?<![\w-])--(?!no-)(?<name>\w[\w-]{0,63}) (?!(?:is|must|requires|option|flag)\b)(?<value>"[^"]*"?|'[^']*'?|[^\s-]\S*)/g,
  },
  {
    marker: /curl /,
    pattern: /\bcurl (?:\S{1,200} ){0,20}?(?:-u|--user) ["']?[^\s:]{0,200}:(?<value>[^\s"']+)/g,
  },
  {
    marker: / -[pa]/,
    pattern:
      /\b(?:(?:mysql|mariadb)[\w-]{0,8} (?:[^\s&|;]{1,200} ){0,20}?-p|(?:sshpass|(?:docker|podman) login|mongo\w{0,8}) (?:[^\s&|;]{1,200} ){0,20}?-p ?|(?:redis|valkey)-cli (?:[^\s&|;]{1,200} ){0,20}?-a )(?<value>"[^"]*"?|'[^']*'?|[^\s-]\S*)/g,
  },

  // Protocols: Redis on the wire, under MONITOR, in an error and as typed; SMTP; IMAP; FTP and POP.
  {
    marker: /auth\r/,
    pattern: /\$4\r\nAUTH\r\n\$\d{1,4}\r\n(?<value>[^\r]+(?:\r\n\$\d{1,4}\r\n[^\r]+)?)/gi,
  },
  { marker: /"auth" "/, pattern: /\] "AUTH" "(?<value>[^\r\n]{0,511}[^\r\n"])/gi },
  {
    marker: /with args beginning/,
    pattern:
      /command ['`](?:AUTH|HELLO)['`], with args beginning with: ['`](?<value>[^\r\n]{0,255}[^\s'`,])/gi,
  },
  // Any other command, in which a value follows its name: `HSET user:7 password …`.
  {
    marker: /with args beginning|\] "\w{1,8}" "/,
    pattern:
      /['"`](?<name>[\w.:-]{1,64})(?=(?<gap>['"`],? ['"`])(?<value>[^\r\n]{1,512}?)['"`](?:[, ]|$))/gm,
  },
  {
    marker: /\b(?:h?m?set|h?setnx|getset) /,
    pattern:
      /(?<=\b(?:H?M?SET|H?SETNX|GETSET) (?:\S{1,64} ){0,8})(?<name>[\w.:-]{1,64})(?=(?<gap> )(?!=|TO )(?<value>"[^"]{0,512}"|\S{1,512}))/g,
  },
  {
    marker: /auth /,
    pattern: /(?:^|[>:] )AUTH (?:[\w.-]{1,64} )?(?<value>\S{1,512})$/gm,
    accepts: (value) => !/^(?:[A-Z][A-Z\d_-]*|[A-Za-z][a-z]*\.?)$/.test(value),
  },
  {
    marker: /auth(?:enticate)? /,
    pattern: /\bAUTH(?:ENTICATE)? (?:PLAIN|LOGIN|XOAUTH2|OAUTHBEARER) (?<value>[\w+/=]{8,})/g,
    accepts: (value) => /[a-z]/.test(value) && !isWord(value),
  },
  {
    marker: /\d login /,
    pattern: /\b[A-Za-z]{0,4}\d{1,6} LOGIN \S{1,256} (?<value>"[^"]*"?|\S+)/g,
  },
  { marker: /\bUSER \S{1,256}\r?\n/, pattern: /(?:^|[>:] )PASS (?<value>\S+)/gm },

  // Databases. In "Failing row contains (…)" PostgreSQL names no columns.
  {
    marker: /(?:password|by) '/,
    pattern: /\b(?:password|identified(?: with \w{1,64})? by) '(?<value>(?:[^']|'')+)/gi,
  },
  {
    marker: /\)=\(/,
    pattern:
      /\bKey \((?<name>[\w", ]{1,200})\)=\((?<value>.+?)(?=\) (?:already|is|conflicts) |$)/gm,
  },
  {
    marker: /Failing row contains/,
    pattern: /(?:\(|, )(?![\da-f]{8}-[\da-f]{4}-)(?<value>[\w.+/=-]{32,})/g,
    accepts: looksRandom,
  },
  {
    marker: /Duplicate entry '/,
    pattern:
      /Duplicate entry '(?<value>.{1,256}?)(?=' for key '(?:\w{1,64}\.)?(?<name>\w{1,64})')/g,
  },
  { marker: /Path `/, pattern: /Path `(?<name>[\w.]{1,64})` \(`(?<value>[^`]+)/g },
  // Connection strings that are no URLs: Go's for MySQL, and Oracle's.
  {
    marker: /@(?:tcp|unix)\(/,
    pattern: /(?<![^\s"'=])[\w.-]{1,64}:(?<value>\S{1,200})(?=@(?:tcp|unix)\()/g,
  },
  { marker: /oracle:/, pattern: /\boracle:\w{1,8}:[\w$#]{1,64}\/(?<value>\S{1,200})(?=@)/g },

  // An XML element. In "usage: login <password> <host>" no tag is closed; nor is one in a long
  // value that was cut.
  {
    marker: /<(?!anonymous)\w/,
    pattern:
      /<(?<name>[\w:.-]{1,64})(?: [^<>]{0,200})?>(?:<!\[CDATA\[)?(?<value>[^<]+?)(?=(?:\]\]>)?<\/|(?<=[^<]{256})$)/g,
  },
  // A pair in JSON text.
  {
    marker: /"value"/,
    pattern:
      /"(?:name|key)": ?"(?<name>[\w.:$-]{1,64})",\s{0,64}"value": ?"(?<value>(?:[^"\\]|\\.)+)/gi,
  },

  // Prose.
  {
    marker: /(?:token|secret|password|key) /,
    pattern:
      /\b(?:token|secret|password|(?:api|access|secret)[ _-]?key) (?:is |was )?["'`]?(?<value>[\w+/=~-]{16,})/gi,
    accepts: looksRandom,
  },
  { marker: /password (?:is|was) /, pattern: /\bpassword (?:is|was) ["'`](?<value>[^"'`]+)/gi },
  {
    marker: /code(?: is|:) /,
    pattern:
      /\b(?:one-time|verification|security|login|sign-in|confirmation) (?:pass)?code(?: is:?|:) (?<value>\d{4,8})\b/gi,
  },
];

const markers = /* @__PURE__ */ phrases.map(({ marker }) => new RegExp(marker, "i"));
const anyMarker = /* @__PURE__ */ anyOf(markers, "i");

export function findPhrases(text: string, redaction: Redaction, spans: Span[]): void {
  if (!anyMarker.test(text)) return;
  phrases.forEach(({ pattern, accepts }, at) => {
    if (!markers[at]!.test(text)) return;
    for (const { 0: whole, index, groups } of text.matchAll(pattern)) {
      const { name, gap, value } = groups as { name?: string; gap?: string; value: string };
      if (name && !name.split(",").some((each) => redaction.masksKey(each))) continue;
      const end = index + whole.length + (gap ? gap.length + value.length : 0);
      if (!accepts || accepts(value)) spans.push([end - value.length, end]);
    }
  });
}

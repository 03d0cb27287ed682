// What is secret by its place in a text that ties it to no name with "=" or ":".
import type { Span } from "../echoes.ts";
import type { Redaction } from "../redaction.ts";
import type { Cue } from "./cue-scanner.ts";
import { looksRandom } from "./shapes.ts";

interface Phrase {
  /** A text that lacks this is not searched. */
  readonly cue: Cue;
  /** What the text must have besides, where a cue cannot say it. */
  readonly context?: RegExp;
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
    cue: /bearer /,
    pattern: /\bbearer (?!\w{1,32}=")(?<value>[\w.~+/=-]+)/gi,
    accepts: (value) => !isWord(value),
  },
  { cue: /bearer /, pattern: /^Bearer (?<value>[\w.~+/=-]+)$/g },
  {
    cue: /basic /,
    pattern: /\bbasic (?<value>[\w.~+/=-]+)/gi,
    accepts: (value) => isBase64(value) && !isWord(value),
  },
  { cue: /; name="/, pattern: /; name="(?<name>[^"]{1,64})"\r\n\r\n(?<value>[^\r]+)/g },
  {
    cue: /invalid header value/,
    pattern: /\bHeaders\.\w{1,8}: "(?<value>[^"]{1,4096})(?=" is an invalid header value)/g,
  },

  // URLs that are keys themselves: webhooks, and the links in account mail.
  {
    cue: /hooks[./]/,
    pattern:
      /(?:hooks\.slack\.com\/\w{1,16}(?:\/\w{1,32}){1,2}|discord(?:app)?\.com\/api\/(?:v\d\d?\/)?webhooks\/\d{1,24})\/(?<value>[\w-]{20,})/g,
  },
  {
    cue: /\/reset|\/passw|\/verif|\/confi|\/activ|\/invit|\/magic|\/unsub/,
    pattern:
      /\/(?:reset|password|verify|confirm|activate|invite|invitation|magic|unsubscribe)(?:[_-]?(?:password|reset|email|account|link))?\/(?<value>[\w.~=%-]{16,})/gi,
    accepts: looksRandom,
  },

  { cue: /\/bot\d/, pattern: /\/bot(?<value>\d{5,12}(?::|%3A)[\w-]{3,})/g },

  // Sign-in. Elsewhere a `code` or a `ticket` is ordinary.
  {
    cue: /code=|code%3D|ticket=|ticket%3D/,
    pattern: /(?:^|[?&#]|%3F|%26)(?:code|ticket)(?:=|%3D)(?<value>(?:(?!%26)[\w.~+/=%*!-])+)/g,
    accepts: looksRandom,
  },
  // Beside `state`, unless it is a postcode or the like.
  {
    cue: /[?&#]state=/,
    pattern: /[?&#]code=(?<value>[^\s&#"'<>]+)/g,
    accepts: (value) => !/^(?:\*\*\*|[A-Z\d-]{1,10})$/.test(value),
  },
  { cue: /grant_type/, pattern: /\b(?:device_)?code(?:=|\\?": ?\\?")(?<value>[^\s&"\\]+)/g },
  {
    cue: /client_id|redirect_uri/,
    pattern: /"code\\?": ?\\?"(?<value>[^\s"\\]+)/g,
    accepts: looksRandom,
  },
  // A session id in a cookie, a key of a store, or a row.
  {
    cue: /sid=|sid\)=|sess:|session:/,
    pattern: /\b(?:sid=|sid\)=\(|sess(?:ion)?:)(?![A-Z]{2}[\da-f]{32}\b)(?<value>[\w.%-]{20,})/g,
    accepts: looksRandom,
  },

  // Command lines, as in the error of a child process.
  {
    cue: /--\w/,
    pattern:
      /(?<![\w-])--(?!no-)(?<name>\w[\w-]{0,63}) (?!(?:is|must|requires|option|flag)\b)(?<value>"[^"]*"?|'[^']*'?|[^\s-]\S*)/g,
  },
  {
    cue: /curl /,
    pattern: /\bcurl (?:\S{1,200} ){0,20}?(?:-u|--user) ["']?[^\s:]{0,200}:(?<value>[^\s"']+)/g,
  },
  {
    cue: / -[pa]/,
    pattern:
      /\b(?:(?:mysql|mariadb)[\w-]{0,8} (?:[^\s&|;]{1,200} ){0,20}?-p|(?:sshpass|(?:docker|podman) login|mongo\w{0,8}) (?:[^\s&|;]{1,200} ){0,20}?-p ?|(?:redis|valkey)-cli (?:[^\s&|;]{1,200} ){0,20}?-a )(?<value>"[^"]*"?|'[^']*'?|[^\s-]\S*)/g,
  },

  // Protocols: Redis on the wire, under MONITOR, in an error and as typed; SMTP; IMAP; FTP and POP.
  {
    cue: /auth\r/,
    pattern: /\$4\r\nAUTH\r\n\$\d{1,4}\r\n(?<value>[^\r]+(?:\r\n\$\d{1,4}\r\n[^\r]+)?)/gi,
  },
  { cue: /"auth" "/, pattern: /\] "AUTH" "(?<value>[^\r\n]{0,511}[^\r\n"])/gi },
  {
    cue: /with args beginning/,
    pattern:
      /command ['`](?:AUTH|HELLO)['`], with args beginning with: ['`](?<value>[^\r\n]{0,255}[^\s'`,])/gi,
  },
  // Any other command, in which a value follows its name: `HSET user:7 password …`.
  {
    cue: /with args beginning|\] "\w/,
    context: /with args beginning|\] "\w{1,8}" "/i,
    pattern:
      /['"`](?<name>[\w.:-]{1,64})(?=(?<gap>['"`],? ['"`])(?<value>[^\r\n]{1,512}?)['"`](?:[, ]|$))/gm,
  },
  {
    cue: /set |setnx /,
    context: /\b(?:H?M?SET|H?SETNX|GETSET) /,
    pattern:
      /(?<=\b(?:H?M?SET|H?SETNX|GETSET) (?:\S{1,64} ){0,8})(?<name>[\w.:-]{1,64})(?=(?<gap> )(?!=|TO )(?<value>"[^"]{0,512}"|\S{1,512}))/g,
  },
  {
    cue: /auth /,
    pattern: /(?:^|[>:] )AUTH (?:[\w.-]{1,64} )?(?<value>\S{1,512})$/gm,
    accepts: (value) => !/^(?:[A-Z][A-Z\d_-]*|[A-Za-z][a-z]*\.?)$/.test(value),
  },
  {
    cue: /auth |authenticate /,
    pattern: /\bAUTH(?:ENTICATE)? (?:PLAIN|LOGIN|XOAUTH2|OAUTHBEARER) (?<value>[\w+/=]{8,})/g,
    accepts: (value) => /[a-z]/.test(value) && !isWord(value),
  },
  {
    cue: /\d login /,
    pattern: /\b[A-Za-z]{0,4}\d{1,6} LOGIN \S{1,256} (?<value>"[^"]*"?|\S+)/g,
  },
  { cue: /pass /, context: /\bUSER \S{1,256}\r?\n/i, pattern: /(?:^|[>:] )PASS (?<value>\S+)/gm },

  // Databases. In "Failing row contains (…)" PostgreSQL names no columns.
  {
    cue: /password '|by '/,
    pattern: /\b(?:password|identified(?: with \w{1,64})? by) '(?<value>(?:[^']|'')+)/gi,
  },
  {
    cue: /\)=\(/,
    pattern:
      /\bKey \((?<name>[\w", ]{1,200})\)=\((?<value>.+?)(?=\) (?:already|is|conflicts) |$)/gm,
  },
  {
    cue: /Failing row contains/,
    pattern: /(?:\(|, )(?![\da-f]{8}-[\da-f]{4}-)(?<value>[\w.+/=-]{32,})/g,
    accepts: looksRandom,
  },
  {
    cue: /Duplicate entry '/,
    pattern:
      /Duplicate entry '(?<value>.{1,256}?)(?=' for key '(?:\w{1,64}\.)?(?<name>\w{1,64})')/g,
  },
  { cue: /Path `/, pattern: /Path `(?<name>[\w.]{1,64})` \(`(?<value>[^`]+)/g },
  // Connection strings that are no URLs: Go's for MySQL, and Oracle's.
  {
    cue: /@tcp\(|@unix\(/,
    pattern: /(?<![^\s"'=])[\w.-]{1,64}:(?<value>\S{1,200})(?=@(?:tcp|unix)\()/g,
  },
  { cue: /oracle:/, pattern: /\boracle:\w{1,8}:[\w$#]{1,64}\/(?<value>\S{1,200})(?=@)/g },

  // An XML element. In "usage: login <password> <host>" no tag is closed; nor is one in a long
  // value that was cut.
  {
    cue: /<\w/,
    context: /<(?!anonymous)\w/i,
    pattern:
      /<(?<name>[\w:.-]{1,64})(?: [^<>]{0,200})?>(?:<!\[CDATA\[)?(?<value>[^<]+?)(?=(?:\]\]>)?<\/|(?<=[^<]{256})$)/g,
  },
  // A pair in JSON text.
  {
    cue: /"value"/,
    pattern:
      /"(?:name|key)": ?"(?<name>[\w.:$-]{1,64})",\s{0,64}"value": ?"(?<value>(?:[^"\\]|\\.)+)/gi,
  },

  // Prose.
  {
    cue: /token |secret |password |key /,
    pattern:
      /\b(?:token|secret|password|(?:api|access|secret)[ _-]?key) (?:is |was )?["'`]?(?<value>[\w+/=~-]{16,})/gi,
    accepts: looksRandom,
  },
  { cue: /password is |password was /, pattern: /\bpassword (?:is|was) ["'`](?<value>[^"'`]+)/gi },
  {
    cue: /code is |code: /,
    pattern:
      /\b(?:one-time|verification|security|login|sign-in|confirmation) (?:pass)?code(?: is:?|:) (?<value>\d{4,8})\b/gi,
  },
];

const phraseByCue = /* @__PURE__ */ byCue();

function byCue(): Map<Cue, Phrase> {
  return new Map(phrases.map((phrase) => [phrase.cue, phrase]));
}

export const phraseCues = (): Cue[] => phrases.map(({ cue }) => cue);

/** `cues` are those that `text` contains. */
export function findPhrases(
  text: string,
  cues: readonly Cue[],
  redaction: Redaction,
  spans: Span[],
): void {
  for (const cue of cues) {
    const { context, pattern, accepts } = phraseByCue.get(cue) ?? {};
    if (!pattern || (context && !context.test(text))) continue;
    for (const { 0: whole, index, groups } of text.matchAll(pattern)) {
      const { name, gap, value } = groups as { name?: string; gap?: string; value: string };
      if (name && !name.split(",").some((each) => redaction.masksKey(each))) continue;
      const end = index + whole.length + (gap ? gap.length + value.length : 0);
      if (!accepts || accepts(value)) spans.push([end - value.length, end]);
    }
  }
}

import type { Span } from "../echoes.ts";
import type { Redaction } from "../redaction.ts";

/** Each phrase has one of these, so most texts, and stacks, are spared the search. */
const marker =
  /--\w|<(?!anonymous)\w|\)=\(|name="|"value"|(?:password|by) '|@(?:tcp|unix)\(|oracle:|curl /i;

// A match ends with its `value`. Where there is a `name`, it decides whether the value is secret.
// Whatever comes before a value is bounded, so the time is linear in the text.
const phrases = [
  // A command line, as in the error of a child process.
  /(?<![\w-])--(?!no-)(?<name>\w[\w-]{0,63}) (?!(?:is|must|requires|option|flag)\b)(?<value>"[^"]*"?|'[^']*'?|[^\s-]\S*)/g,
  /\bcurl (?:\S{1,200} ){0,20}?(?:-u|--user) ["']?[^\s:]{0,200}:(?<value>[^\s"']+)/g,
  // An XML element. In "usage: login <password> <host>" no tag is closed; nor is one in a long
  // value that was cut.
  /<(?<name>[\w:.-]{1,64})(?: [^<>]{0,200})?>(?:<!\[CDATA\[)?(?<value>[^<]+?)(?=(?:\]\]>)?<\/|(?<=[^<]{256})$)/g,
  // A field of a multipart body.
  /; name="(?<name>[^"]{1,64})"\r\n\r\n(?<value>[^\r]+)/g,
  // A pair in JSON text.
  /"(?:name|key)": ?"(?<name>[\w.:$-]{1,64})",\s{0,64}"value": ?"(?<value>(?:[^"\\]|\\.)+)/gi,
  // SQL, and how PostgreSQL details a broken constraint.
  /\b(?:password|identified(?: with \w{1,64})? by) '(?<value>(?:[^']|'')+)/gi,
  /\bKey \((?<name>[\w", ]{1,200})\)=\((?<value>.+?)(?=\) (?:already|is|conflicts) |$)/gm,
  // Connection strings that are no URLs: Go's for MySQL, and Oracle's.
  /(?<![^\s"'=])[\w.-]{1,64}:(?<value>\S{1,200})(?=@(?:tcp|unix)\()/g,
  /\boracle:\w{1,8}:[\w$#]{1,64}\/(?<value>\S{1,200})(?=@)/g,
];

/** Finds secrets in text that ties a name to its value with neither `=` nor `:`. */
export function findPhrases(text: string, redaction: Redaction, spans: Span[]): void {
  if (!marker.test(text)) return;
  for (const phrase of phrases) {
    for (const { 0: whole, index, groups } of text.matchAll(phrase)) {
      const { name, value } = groups as { name?: string; value: string };
      if (name && !name.split(",").some((each) => redaction.masksKey(each))) continue;
      spans.push([index + whole.length - value.length, index + whole.length]);
    }
  }
}

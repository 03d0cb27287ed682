// Each branch can end at the end of the input, so broken markup is read once, not once a "<".
const token =
  /<!--[^]*?(?:-->|$)|<(head|style|script|title)(?=[\s>])[^]*?(?:<\/\1\s*>|$)|<([/!]?[a-z[][^\s/>]*)((?:[^>"']+|"[^"]*"?|'[^']*'?){0,500})>?|[^<]+|</gi;
const paragraph = /^\/?(p|h[1-6]|ul|ol|dl|table|blockquote|pre|hr)$/;
const line = /^\/?(div|li|tr|dt|dd|section|article|header|footer|address|center)$/;

/** What an HTML body says, for readers and spam filters that want plain text. Links are kept. */
export function plainText(markup: string): string {
  const pieces: string[] = [];
  let breaks = 0;
  let gap = "";
  let preformatted = false;
  let link: { url: string; start: number } | undefined;

  function write(text: string): void {
    if (!text) return;
    if (pieces.length) pieces.push(breaks ? "\n".repeat(Math.min(breaks, 2)) : gap);
    pieces.push(text);
    breaks = 0;
    gap = "";
  }

  function writeFlowing(text: string): void {
    const collapsed = text.replace(/[ \t\r\n\f]+/g, " ");
    if (collapsed.startsWith(" ")) gap ||= " ";
    write(decodeEntities(collapsed.replace(/^ | $/g, "")));
    if (collapsed.endsWith(" ")) gap ||= " ";
  }

  for (const [all, hidden, written, attributes = ""] of markup.matchAll(token)) {
    if (hidden || all.startsWith("<!--")) continue;
    const tag = written?.toLowerCase();
    if (!tag) {
      if (preformatted) write(decodeEntities(all));
      else writeFlowing(all);
      continue;
    }
    if (paragraph.test(tag)) breaks = 2;
    else if (line.test(tag)) breaks ||= 1;

    if (tag === "br") breaks++;
    else if (tag === "pre" || tag === "/pre") preformatted = tag === "pre";
    else if (tag === "li") writeFlowing("- ");
    else if (tag === "/td" || tag === "/th") gap = "  ";
    else if (tag === "img") write(attributeOf(attributes, "alt"));
    else if (tag === "a") link = { url: attributeOf(attributes, "href"), start: pieces.length };
    else if (tag === "/a" && link) {
      const label = pieces.slice(link.start).join("").trim();
      const url = link.url.replace(/^(mailto|tel):/i, "");
      if (url !== label && /^(?!#|about:)./.test(url)) {
        gap = " ";
        write(label ? `<${url}>` : url);
      }
      link = undefined;
    }
  }
  return pieces.join("");
}

function attributeOf(attributes: string, name: string): string {
  const pairs = attributes.matchAll(/([^\s=]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S*)))?/g);
  for (const [, key, double, single, bare] of pairs) {
    if (key!.toLowerCase() === name) return decodeEntities(double ?? single ?? bare ?? "");
  }
  return "";
}

const named = "amp& lt< gt> quot\" apos' copy© reg® trade™ euro€ pound£ yen¥ cent¢ sect§ deg° " +
  "mdash— ndash– hellip… lsquo‘ rsquo’ ldquo“ rdquo” laquo« raquo» bull• middot· times× rarr→ " +
  "larr← iexcl¡ iquest¿ szligß aeligæ AEligÆ oeligœ OEligŒ oslashø OslashØ nbsp\u00a0 shy zwnj\u200c";
const accents: Record<string, string> = {
  grave: "\u0300",
  acute: "\u0301",
  circ: "\u0302",
  tilde: "\u0303",
  uml: "\u0308",
  ring: "\u030a",
  caron: "\u030c",
  cedil: "\u0327",
};
let characters: Map<string, string> | undefined;

/** Decodes numeric entities, accented letters and the common named ones. Others stay as written. */
function decodeEntities(text: string): string {
  return text.replace(/&(#\d{1,7}|#x[\da-f]{1,6}|[a-z]{2,8});/gi, (all, name: string) => {
    if (name[0] === "#") {
      const code = Number(`0${name.slice(1)}`);
      return code > 0 && code <= 0x10ffff ? String.fromCodePoint(code) : "\ufffd";
    }
    const accent = name.slice(1);
    if (Object.hasOwn(accents, accent)) return (name[0] + accents[accent]!).normalize();
    characters ??= new Map(Array.from(named.matchAll(/(\w+)([^ ]?)/g), (m) => [m[1]!, m[2]!]));
    return characters.get(name) ?? all;
  });
}

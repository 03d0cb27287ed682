import { decodeHTML, decodeHTMLAttribute } from "entities/decode";

// Each branch may end at the end of the input, so that broken markup is read in linear time.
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
    write(decodeText(collapsed.replace(/^ | $/g, "")));
    if (collapsed.endsWith(" ")) gap ||= " ";
  }

  for (const [all, hidden, written, attributes = ""] of markup.matchAll(token)) {
    if (hidden || all.startsWith("<!--")) continue;
    const tag = written?.toLowerCase();
    if (!tag) {
      if (preformatted) write(decodeText(all));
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
    if (key!.toLowerCase() === name) return decodeHTMLAttribute(double ?? single ?? bare ?? "");
  }
  return "";
}

/** A soft hyphen only marks where a browser may break a word, and some programs would show it. */
function decodeText(text: string): string {
  return decodeHTML(text).replaceAll("\u00ad", "");
}

import { refuseHtml } from "./errors.ts";

/** Fixed markup, the place of one value, or an attribute's value with the text around its values. */
export type Part =
  | string
  | { place: "text" | "comment" | "style" }
  | { place: "attribute"; name: string; around: string[] };

const hole = "\0";
// Outlook's `<!--[if mso]> … <![endif]-->` holds live markup, so it does not count as a comment.
const opening = /<!--(?!\[if )|<(?:\/?[a-z\0]|[!?])[^\t\n\f\r />]*/gi;
const attribute =
  /([\t\n\f\r /]*)([^\t\n\f\r />][^\t\n\f\r />=]*)(?:([\t\n\f\r ]*=[\t\n\f\r ]*)("[^"]*"?|'[^']*'?|[^\t\n\f\r >]*))?/y;

/** Finds out where each value of a template stands, as a browser's tokenizer would see it. */
export function parseTemplate(strings: readonly (string | undefined)[]): Part[] {
  if (strings.some((text) => text === undefined || text.includes(hole))) {
    refuseHtml("the template has a bad backslash escape. Write a backslash as \\\\");
  }
  const source = strings.join(hole);
  const parts: Part[] = [];
  let at = 0;

  function find(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = at;
    return pattern.exec(source);
  }

  /** Passes on to `end`. Without a `place`, no value may stand there. */
  function pass(end: number, place?: "text" | "comment" | "style", where = "inside a tag"): void {
    source.slice(at, end).split(hole).forEach((text, index) => {
      if (index) parts.push({ place: place ?? unsafe(where) });
      parts.push(text);
    });
    at = end;
  }

  // A fragment that stopped half way would change the meaning of the values after it.
  function endOf(pattern: RegExp, what: string): number {
    const match = find(pattern) ?? refuseHtml(`the template ends inside ${what}`);
    return match.index + match[0].length;
  }

  function passAttribute([all, space = "", name = "", equals = "", value = ""]: string[]): void {
    if (!value.includes(hole)) return pass(at + all!.length);
    if (/^(on|srcdoc$)/i.test(name)) unsafe(`in the attribute ${name}`);
    pass(at + (space + name + equals).length);
    const quote = /^["']/.exec(value)?.[0];
    const around = (quote ? value.slice(1, -1) : value.replaceAll('"', "&quot;")).split(hole);
    parts.push(
      quote ?? '"',
      { place: "attribute", name: name.toLowerCase(), around },
      quote ?? '"',
    );
    at += value.length;
  }

  for (let match; (match = find(opening));) {
    const tag = match[0].toLowerCase();
    pass(match.index, "text");
    if (tag === "<!--") {
      pass(endOf(/--!?>/g, "a comment"), "comment");
      continue;
    }
    pass(at + tag.length, undefined, 'in a tag name (write a plain "<" as &lt;)');
    while ((match = find(attribute))) passAttribute(match);
    pass(endOf(/>/g, "a tag"));
    if (tag === "<style") pass(endOf(/(?=<\/style[\s/>])/gi, "<style>"), "style");
    if (tag === "<script") {
      pass(endOf(/(?=<\/script[\s/>])/gi, "<script>"), undefined, "in a script");
    }
  }
  if (/<\/?$/.test(source)) refuseHtml('the template ends inside a tag. Write "<" as &lt;');
  pass(source.length, "text");
  return parts;
}

function unsafe(where: string): never {
  refuseHtml(`no escaping makes a value safe ${where}. Put it in text or in an attribute's value`);
}

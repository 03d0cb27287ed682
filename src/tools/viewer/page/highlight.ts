import { element } from "./dom.ts";

/**
 * The pattern for what was typed into the search box, in any case. The page shows strings with
 * escapes, and may lay a value out over lines, so the pattern allows for both.
 */
export function searchPattern(typed: string): RegExp | undefined {
  const source = typed.trim().replace(/\\*"|\\+|\s+|[$()*+,.?[\]^{|}]/g, (part) => {
    // JSON inside a string is escaped once more at each level.
    if (part.endsWith('"')) return `\\\\{${part.length - 1},${8 * part.length}}"`;
    if (part[0] === "\\") return `\\\\{${part.length},${8 * part.length}}`;
    if (!part.trim()) return "(?:[\\s↵]|\\\\[nrt])+";
    if (part === ",") return "(?:,|(?=\\n))";
    return part === "[" ? "\\[(?:\\n *)?" : part === "]" ? "(?:\\n *)?\\]" : `\\${part}`;
  });
  return source ? new RegExp(source, "gi") : undefined;
}

export function isFound(text: string, query: RegExp | undefined): boolean {
  return !!query && text.search(query) >= 0;
}

/**
 * `text` with the matches of `query` marked. With `isValue`, its strings and numbers are in colour.
 * With `isBrief` it is one short line, which starts near the first match.
 */
export function highlighted(
  text: string,
  query: RegExp | undefined,
  { isValue, isBrief }: { isValue?: boolean; isBrief?: boolean } = {},
): HTMLElement {
  const [MAX_MARKS, BRIEF_LENGTH, LEAD] = [200, 200, 8];
  if (isBrief) text = text.replace(/\n+/g, " ↵ ");
  const marks: [number, number][] = [];
  for (const { 0: match, index } of query ? text.matchAll(query) : []) {
    if (match && marks.push([index, index + match.length]) === MAX_MARKS) break;
  }
  const first = marks[0]?.[0] ?? 0;
  const from = isBrief && first > 2 * LEAD ? first - LEAD : 0;
  const to = isBrief ? from + BRIEF_LENGTH : text.length;
  const literal =
    /("(?:[^"\\]|\\.)*"?|(?<![\w$])(?:-?\d[\d.e+-]*|true|false|null|undefined)(?![\w$]))/;
  const parts = isValue ? text.slice(0, to).split(literal) : [text.slice(0, to)];

  const made = element("span", "", from ? "…" : "");
  let end = 0;
  parts.forEach((part, index) => {
    let at = Math.max(from, end);
    end += part.length;
    if (at >= end) return;
    const holder = index % 2
      ? made.appendChild(element("span", part[0] === '"' ? "string" : "number"))
      : made;
    for (const [left, right] of marks) {
      if (right <= at || left >= end) continue;
      const start = Math.max(at, left);
      const stop = Math.min(end, right);
      holder.append(text.slice(at, start), element("mark", "", text.slice(start, stop)));
      at = stop;
    }
    holder.append(text.slice(at, end));
  });
  if (to < text.length) made.append("…");
  return made;
}

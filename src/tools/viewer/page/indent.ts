/** Lays a one-line value out over several lines, but keeps each short group on one. A string breaks after each `\n`. */
export function indented(text: string): string {
  const tokens = text.match(/"(?:[^"\\]|\\.)*"?|[[\]{}]|, |[^"[\]{},]+|,/g) ?? [];
  let position = 0;

  function items(depth: number): string[] {
    const found = [""];
    for (let token; (token = tokens[position++]) && !(depth && "]}".includes(token));) {
      if (token === ", ") found.push("");
      else if ("[{".includes(token) && depth < 40) {
        found[found.length - 1] += group(token, depth + 1);
      } else {found[found.length - 1] += token.replace(/\\./g, (mark) =>
          mark === "\\n" ? "\\n\n" : mark);}
    }
    return found.map((item) => item.trim());
  }

  function group(opening: string, depth: number): string {
    const inside = items(depth);
    const closing = opening === "[" ? "]" : "}";
    const line = inside.join(", ");
    const space = line && opening === "{" ? " " : "";
    if (line.length <= 36) return opening + space + line + space + closing;
    return `${opening}\n  ${inside.join(",\n").replaceAll("\n", "\n  ")}\n${closing}`;
  }

  return items(0).join("\n");
}

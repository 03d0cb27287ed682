import type { Token } from "./tokens.ts";

const variable = /^(?!(?:function|class|new|default)$)[$_\p{L}][$\p{ID_Continue}]*$/u;

/**
 * The variables that a module exports apart from where it declares them, each with the name that
 * it is exported by: `export { a as b }`, `export default a`, and their CommonJS forms.
 */
export function exportedNames(tokens: Token[]): Map<string, string> {
  const names = new Map<string, string>();
  const textAt = (index: number, count = 1): string =>
    tokens.slice(index, index + count).map(({ text }) => text).join(" ");
  const addAlone = (index: number, name: string): void => {
    const next = tokens[index + 1];
    const isAlone = !next || next.text === ";" || (next.startsLine && next.isWord);
    if (tokens[index]?.isWord && tokens[index].endsValue && isAlone) names.set(textAt(index), name);
  };
  /** Reads the list whose brace is at `index`. An entry's pattern has the groups `local` and `name`. */
  const addList = (index: number, entry: RegExp): void => {
    let end = index + 1;
    while (tokens[end] && tokens[end]!.depth > tokens[index]!.depth) end++;
    if (textAt(end + 1) === "from") return;
    for (const text of textAt(index + 1, end - index - 1).split(",")) {
      const { local, name } = entry.exec(text.trim())?.groups ?? {};
      if (local && variable.test(local) && !names.has(local)) names.set(local, name ?? local);
    }
  };

  tokens.forEach(({ text, depth, isWord }, index) => {
    if (depth || !isWord) return;
    if (text === "export") {
      if (textAt(index + 1) === "{") addList(index + 1, /^(?<local>\S+)(?: as (?<name>\S+))?$/);
      else if (textAt(index + 1) === "default") addAlone(index + 2, "default");
    } else if (text === "module" && textAt(index + 1, 3) === ". exports =") {
      if (textAt(index + 4) === "{") addList(index + 4, /^(?:(?<name>\S+) : )?(?<local>\S+)$/);
      else addAlone(index + 4, "default");
    } else if (text === "exports" && /^\. \S+ =$/.test(textAt(index + 1, 3))) {
      addAlone(index + 4, textAt(index + 2));
    } else if (text === "__export" && /^\( \S+ , \{$/.test(textAt(index + 1, 4))) {
      // esbuild, and so tsx, exports through getters. Reading the variables runs none of them.
      addList(index + 4, /^(?<name>\S+) : \( \) => (?<local>\S+)$/);
    }
  });
  return names;
}

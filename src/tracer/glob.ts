import { resolve, sep } from "node:path";

export interface Glob {
  /** The absolute path up to the first wildcard. */
  readonly base: string;
  /** Takes an absolute path. A glob that matches a folder matches all that is in it. */
  matches(path: string): boolean;
  /** Whether a folder could hold a match. */
  mayEnter(path: string): boolean;
}

const MAX_ALTERNATIVES = 256;

/** One glob for each alternative of `{a,b}`. Wildcards skip `node_modules` and dot folders. */
export function parseGlobs(pattern: string, folder: string): Glob[] {
  const texts = [sep === "/" ? pattern : pattern.replaceAll(sep, "/")];
  for (let index = 0; index < texts.length;) {
    const [, head, list, tail] = /^(.*?)\{([^{}]*,[^{}]*)\}(.*)$/s.exec(texts[index]!) ?? [];
    if (list === undefined) index++;
    else texts.splice(index, 1, ...list.split(",").map((choice) => head + choice + tail));
    if (texts.length > MAX_ALTERNATIVES) {
      throw new RangeError(
        `Cannot use "${pattern}": it has over ${MAX_ALTERNATIVES} alternatives.`,
      );
    }
  }
  return texts.map((text) => {
    const cut = text.search(/[^/]*[*?]/);
    const base = resolve(folder, cut < 0 ? text : text.slice(0, cut));
    const parts = cut < 0 ? [] : text.slice(cut).split("/").filter(Boolean);
    const test = (path: string, isFolder: boolean): boolean => {
      const inside = base.endsWith(sep) ? base : base + sep;
      if (path !== base && !path.startsWith(inside)) return false;
      return follows(
        [...parts, "**"],
        path.slice(inside.length).split(sep).filter(Boolean),
        isFolder,
      );
    };
    return { base, matches: (path) => test(path, false), mayEnter: (path) => test(path, true) };
  });
}

function follows(parts: string[], names: string[], isFolder: boolean): boolean {
  const [part, ...rest] = parts;
  const [name, ...below] = names;
  if (name === undefined) return isFolder || parts.every((each) => each === "**");
  if (part === undefined) return false;
  const isHidden = name === "node_modules" || name.startsWith(".");
  if (part === "**") {
    return follows(rest, names, isFolder) || (!isHidden && follows(parts, below, isFolder));
  }
  if (isHidden && /^[*?]/.test(part)) return false;
  const source = part.replace(/[\\^$.+()[\]{}|]/g, "\\$&").replaceAll("?", ".").replace(
    /\*+/g,
    ".*",
  );
  return new RegExp(`^${source}$`, "su").test(name) && follows(rest, below, isFolder);
}

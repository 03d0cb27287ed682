/** A command line, taken apart. */
export interface Arguments {
  /** The file or URL. */
  source: string;
  values: Record<string, string | undefined>;
  flags: Set<string>;
}

/**
 * Gives `undefined` where help is asked for. `parseArgs` would refuse `--sort -time`, and would let
 * the second of two `--actor` options win in silence.
 */
export function readArguments(
  command: string,
  args: string[],
  valued: string[],
  plain: string[],
): Arguments | undefined {
  const wrong = (what: string) => new TypeError(`${what}. See "callweave ${command} --help".`);
  const values: Arguments["values"] = {};
  const flags = new Set<string>();
  const sources: string[] = [];
  const rest = [...args];
  for (let word; (word = rest.shift()) !== undefined;) {
    if (word === "--help" || word === "-h") return undefined;
    const [, name = "", attached] = /^--([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    if (word === "--") sources.push(...rest.splice(0));
    else if (!word.startsWith("-")) sources.push(word);
    else if (plain.includes(name)) {
      if (attached !== undefined) throw wrong(`--${name} takes no value`);
      flags.add(name);
    } else if (valued.includes(name)) {
      if (name in values) throw wrong(`--${name} is given twice`);
      values[name] = attached ?? (rest[0]?.startsWith("--") ? undefined : rest.shift());
      if (values[name] === undefined) throw wrong(`--${name} needs a value`);
    } else throw wrong(`Unknown option ${word.split("=")[0]}`);
  }
  if (sources.length !== 1) {
    throw wrong(`Expected one audit file or postgres:// URL, got ${sources.length || "none"}`);
  }
  return { source: sources[0]!, values, flags };
}

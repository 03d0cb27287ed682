/** The options of one command, without their dashes. */
export interface Syntax {
  /** As it is typed, such as "audit query". */
  readonly command: string;
  /** Options that take one value. */
  readonly values?: readonly string[];
  /** Options that take a value and may be repeated. */
  readonly lists?: readonly string[];
  /** Options that take no value. */
  readonly flags?: readonly string[];
  /** Whether an empty value means something, as it does in a filter. */
  readonly allowsEmpty?: boolean;
  /**
   * For a command that runs a program: the list whose values are flags for the runtime. The options
   * then end at the first operand, since what follows is the program's.
   */
  readonly runtimeFlags?: string;
}

/** A command line, taken apart. */
export interface CommandLine {
  readonly values: Record<string, string | undefined>;
  readonly lists: Record<string, string[] | undefined>;
  readonly flags: Set<string>;
  readonly operands: string[];
  /** The last option as it was typed, or `--`. */
  readonly lastOption: string | undefined;
}

export function usageError(command: string, problem: string): TypeError {
  return new TypeError(`${problem}. See "callweave ${command} --help".`);
}

/**
 * Gives `undefined` where help is asked for. Node's `parseArgs` would refuse `--sort -time`, and
 * would let the second of two `--actor` options win in silence.
 */
export function readCommandLine(words: string[], syntax: Syntax): CommandLine | undefined {
  const { command, allowsEmpty, runtimeFlags } = syntax;
  const values: CommandLine["values"] = {};
  const lists: CommandLine["lists"] = {};
  const flags = new Set<string>();
  const operands: string[] = [];
  const rest = [...words];
  let lastOption;

  function takeValue(name: string, attached: string | undefined): string {
    const isNextAnOption = name !== runtimeFlags && rest[0]?.startsWith("--");
    const value = attached ?? (isNextAnOption ? undefined : rest.shift());
    if (value || (value === "" && allowsEmpty)) return value;
    throw usageError(command, `--${name} needs a value`);
  }

  for (let word; (word = rest.shift()) !== undefined;) {
    if (word === "--help" || word === "-h") return undefined;
    if (!word.startsWith("-")) {
      operands.push(word);
      if (runtimeFlags) break;
      continue;
    }
    lastOption = word;
    if (word === "--") break;
    const [, name = "", attached] = /^--([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    if (syntax.flags?.includes(name)) {
      if (attached !== undefined) throw usageError(command, `--${name} takes no value`);
      flags.add(name);
    } else if (syntax.values?.includes(name)) {
      if (name in values) throw usageError(command, `--${name} is given twice`);
      values[name] = takeValue(name, attached);
    } else if (syntax.lists?.includes(name)) {
      (lists[name] ??= []).push(takeValue(name, attached));
    } else {
      const hint = runtimeFlags ? `. A flag for the runtime goes in --${runtimeFlags}` : "";
      throw usageError(command, `Unknown option ${word.split("=")[0]}${hint}`);
    }
  }
  return { values, lists, flags, operands: [...operands, ...rest], lastOption };
}

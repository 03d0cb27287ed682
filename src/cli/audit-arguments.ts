import { type CommandLine, readCommandLine, usageError } from "./command-line.ts";

/** The command line of an audit command. */
export interface Arguments extends CommandLine {
  /** The file or URL. */
  readonly source: string;
}

/** Gives `undefined` where help is asked for. */
export function readArguments(
  command: string,
  args: string[],
  values: string[],
  flags: string[],
): Arguments | undefined {
  const line = readCommandLine(args, { command, values, flags, allowsEmpty: true });
  if (!line) return undefined;
  const { operands } = line;
  if (operands.length !== 1) {
    const count = operands.length || "none";
    throw usageError(command, `Expected one audit file or postgres:// URL, got ${count}`);
  }
  return { ...line, source: operands[0]! };
}

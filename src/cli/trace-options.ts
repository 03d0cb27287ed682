import { dirname } from "node:path";
import { isSourceFile } from "../tracer/mod.ts";

export const help = `Usage: callweave trace --include <glob> [options] <program> [arguments]

Runs a program, and records each call of the classes and objects that the included modules export.
Options go before the program. What follows it is the program's.

Options:
  --include <glob>       Modules to trace, in quotes: "src/**". May be repeated
  --exclude <glob>       Modules to leave out. May be repeated
  --out <file>           Where the trace goes (default: calls.jsonl). Replaces only an older trace
  --redact <key>         One more key or dotted path to mask. May be repeated
  --runtime <name>       node, deno, bun, or the path of one (default: the one running now)
  --runtime-flag <flag>  A flag for the runtime, such as --import=tsx. May be repeated

The exit code is the program's, or 2 where the program could not be started.`;

const names = ["include", "exclude", "out", "redact", "runtime", "runtime-flag"] as const;

export interface Options {
  readonly include: string[];
  readonly exclude: string[];
  readonly redact: string[];
  readonly runtimeFlags: string[];
  readonly out: string;
  readonly runtime: string | undefined;
  readonly program: string;
  readonly args: string[];
}

const wrong = (what: string) => new TypeError(`${what}. See "callweave trace --help".`);

/** Gives `undefined` where help is asked for. */
export function readOptions(words: string[]): Options | undefined {
  const values = Object.fromEntries(names.map((name) => [name, [] as string[]]));
  const rest = [...words];
  let last = "";
  while (rest[0]?.startsWith("-")) {
    last = rest.shift()!;
    if (last === "--") break;
    if (last === "--help" || last === "-h") return undefined;
    const [, name = "", attached] = /^--([^=]+)(?:=(.*))?$/s.exec(last) ?? [];
    if (!Object.hasOwn(values, name)) {
      throw wrong(
        `Unknown option ${last.split("=")[0]}. A flag for the runtime goes in --runtime-flag`,
      );
    }
    const value = attached ??
      (name !== "runtime-flag" && rest[0]?.startsWith("--") ? "" : rest.shift());
    if (!value) throw wrong(`--${name} needs a value`);
    if (values[name]!.push(value) > 1 && (name === "out" || name === "runtime")) {
      throw wrong(`--${name} is given twice`);
    }
  }
  const { include, exclude, redact, out, runtime, "runtime-flag": runtimeFlags } = values as Record<
    typeof names[number],
    string[]
  >;
  const [program, ...args] = rest;
  if (!program) throw wrong("Expected a program to run");
  if (!include.length) {
    throw wrong('Expected --include before the program, as in --include "src/**"');
  }
  const glob = { "--include": include, "--exclude": exclude }[last]?.at(-1);
  if (glob && wasExpanded(glob, program, args)) {
    throw wrong(
      `The shell seems to have expanded ${last}, so ${program} would be run. Put the glob in ` +
        "quotes, or put -- before the program",
    );
  }
  return {
    include,
    exclude,
    redact,
    runtimeFlags,
    out: out[0] ?? "calls.jsonl",
    runtime: runtime[0],
    program,
    args,
  };
}

/** An unquoted `src/*` arrives as sorted neighbours, with the real program further on. */
function wasExpanded(glob: string, program: string, args: string[]): boolean {
  const top = (path: string): string => dirname(path).split(/[\\/]/)[0]!;
  return !/[*?{]/.test(glob) && glob !== program && top(glob) === top(program) &&
    args.some(isSourceFile);
}

import { existsSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { isSourceFile } from "../../weaving/register/internal.ts";
import { printable } from "../../support/snapshot/internal.ts";
import { isScript, summarize, type TraceJob, traceProgram } from "../tracer/mod.ts";
import { type CommandLine, readCommandLine, usageError } from "./command-line.ts";

const help = `Usage: callweave trace --include <glob> [options] -- <command> [arguments]
       callweave trace --include <glob> [options] <script> [arguments]

Records each call of every named function in the included modules. A command, such as npm test, is
followed into its child processes and workers. A script is traced alone. On Node and Bun it gets the
runtime flags that callweave was started with, and on Deno --allow-all, unless a --runtime-flag grants
permissions: the tracer needs to read, to write and to use the environment.

Options:
  --include <glob>       Modules to trace, in quotes: "src/**". May be repeated
  --exclude <glob>       Modules to leave out. May be repeated
  --out <file>           Where the trace goes (default: calls.jsonl). Replaces only an older trace
  --max-size <size>      Record no more calls once the trace is this large (default: 250MB)
  --no-values            Leave out arguments, results and errors, for truer times
  --redact <key>         One more key or dotted path to mask. May be repeated
  --runtime <name>       For a script: node, deno, bun, or the path of one (default: the one running now)
  --runtime-flag <flag>  For a script: a flag for the runtime, such as --import=tsx. May be repeated

The exit code is the program's, or 2 where the program could not be started.`;

/** `callweave trace`. */
export async function run(words: string[]): Promise<number> {
  const line = readCommandLine(words, {
    command: "trace",
    values: ["out", "max-size", "runtime"],
    flags: ["no-values"],
    lists: ["include", "exclude", "redact", "runtime-flag"],
    runtimeFlags: "runtime-flag",
  });
  if (!line) {
    console.log(help);
    return 0;
  }
  const job = jobOf(line);
  return traceProgram(job, {
    closed: (tally) => tell(summarize(tally, job.out, !job.isCommand)),
    cutOff: ({ message }) => tell(printable(`callweave: ${job.out} is cut off: ${message}`) + "\n"),
  });
}

function jobOf({ values, lists, flags, operands, lastOption = "" }: CommandLine): TraceJob {
  const wrong = (problem: string) => usageError("trace", problem);
  const { include, exclude = [], redact = [], "runtime-flag": runtimeFlags = [] } = lists;
  const { out = "calls.jsonl", runtime } = values;
  const [program, ...args] = operands;
  if (!program) throw wrong("Expected a program to run");
  if (!include) {
    throw wrong('Expected --include before the program, as in --include "src/**"');
  }
  const glob = { "--include": include, "--exclude": exclude }[lastOption]?.at(-1);
  if (glob && wasExpanded(glob, program, args)) {
    throw wrong(
      `The shell seems to have expanded ${lastOption}, so ${program} would be run. Put the glob ` +
        "in quotes, or put -- before the program",
    );
  }
  const namesRuntime = !!runtime || runtimeFlags.length > 0;
  const isCommand = lastOption === "--" && !namesRuntime && !isScript(program);
  if (namesRuntime && lastOption === "--" && !isScript(program) && !existsSync(program)) {
    throw wrong(`--runtime and --runtime-flag are for a script, and ${program} is none`);
  }
  const maxBytes = bytesIn(values["max-size"] ?? "250MB");
  if (!(maxBytes >= 1000)) {
    throw wrong(`--max-size must be 1kB or more, as in 500MB or 2GB, got "${values["max-size"]}"`);
  }
  const hasValues = !flags.has("no-values");
  return {
    words: operands,
    isCommand,
    include,
    exclude,
    redact,
    hasValues,
    runtime,
    runtimeFlags,
    out,
    maxBytes,
  };
}

/** A size needs a unit, since a bare number could mean bytes or megabytes. */
function bytesIn(size: string): number {
  const [, amount, unit = ""] = /^(\d{1,9}(?:\.\d+)?) ?([kmg])b?$/i.exec(size) ?? [];
  return Math.round(Number(amount) * 1000 ** ("kmg".indexOf(unit.toLowerCase()) + 1));
}

/** The shell expands an unquoted `src/*` into sorted file names, and the real program follows them. */
function wasExpanded(glob: string, program: string, args: string[]): boolean {
  const top = (path: string): string => dirname(path).split(/[\\/]/)[0]!;
  return !/[*?{]/.test(glob) && glob !== program && top(glob) === top(program) &&
    args.some(isSourceFile);
}

/** Written at once, since death by the program's signal may follow. */
function tell(text: string): void {
  try {
    writeSync(2, text);
  } catch {
    // A closed terminal must not change the exit code.
  }
}

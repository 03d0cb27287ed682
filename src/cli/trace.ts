import { writeSync } from "node:fs";
import { dirname } from "node:path";
import { printable } from "../snapshot/internal.ts";
import { isSourceFile, summarize, type TraceJob, traceProgram } from "../tracer/mod.ts";
import { type CommandLine, readCommandLine, usageError } from "./command-line.ts";

const help = `Usage: callweave trace --include <glob> [options] <program> [arguments]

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

/** `callweave trace`. */
export async function run(words: string[]): Promise<number> {
  const line = readCommandLine(words, {
    command: "trace",
    values: ["out", "runtime"],
    lists: ["include", "exclude", "redact", "runtime-flag"],
    runtimeFlags: "runtime-flag",
  });
  if (!line) {
    console.log(help);
    return 0;
  }
  const job = jobOf(line);
  return traceProgram(job, {
    closed: (tally) => tell(summarize(tally, job.out)),
    cutOff: ({ message }) => tell(printable(`callweave: ${job.out} is cut off: ${message}`) + "\n"),
  });
}

function jobOf({ values, lists, operands, lastOption = "" }: CommandLine): TraceJob {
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
  return { program, args, include, exclude, redact, runtime, runtimeFlags, out };
}

/** An unquoted `src/*` arrives as sorted neighbours, with the real program further on. */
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

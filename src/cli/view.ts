import { printable } from "../snapshot/internal.ts";
import { counted } from "../tracer/mod.ts";
import { readTrace, writePage } from "../viewer/mod.ts";
import { readCommandLine, usageError } from "./command-line.ts";

/** Browsers cannot scroll through many more rows. */
const MAX_CALLS = 700_000;

const help = `Usage: callweave view <trace> [options]

Writes one web page, which works offline, from a file that "callweave trace" wrote.

Options:
  --out <file>       Where the page goes (default: the trace's name with .html). Replaces only an older page
  --max-calls <n>    Show the first n calls, up to ${MAX_CALLS} (default: 250000)`;

/** `callweave view`. */
export async function run(words: string[]): Promise<number> {
  const line = readCommandLine(words, { command: "view", values: ["out", "max-calls"] });
  if (!line) {
    console.log(help);
    return 0;
  }
  const wrong = (problem: string) => usageError("view", problem);
  const { values, operands: paths } = line;
  const [path] = paths;
  if (!path || paths.length > 1) {
    throw wrong(`Expected one trace file, got ${paths.length || "none"}`);
  }
  const maxCalls = values["max-calls"] ?? "250000";
  if (!/^[1-9]\d*$/.test(maxCalls) || +maxCalls > MAX_CALLS) {
    throw wrong(`--max-calls must be a whole number from 1 to ${MAX_CALLS}, got "${maxCalls}"`);
  }

  const trace = await readTrace(path, +maxCalls);
  const out = values.out ?? path.replace(/\.jsonl?$/, "") + ".html";
  await writePage(trace, out);
  for (const warning of trace.warnings) console.error(`callweave: warning: ${printable(warning)}`);
  console.log(printable(`Wrote ${counted(trace.collected.calls.length, "call")} to ${out}`));
  return 0;
}

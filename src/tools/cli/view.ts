import { printable } from "../../support/snapshot/internal.ts";
import { counted } from "../tracer/mod.ts";
import { readTrace, writeChromeTrace, writePage } from "../viewer/mod.ts";
import { readCommandLine, usageError } from "./command-line.ts";

/** Browsers cannot scroll through many more rows. */
const MAX_CALLS = 700_000;

const formats = {
  html: { ending: ".html", write: writePage },
  chrome: { ending: ".chrome.json", write: writeChromeTrace },
};

const help = `Usage: callweave view <trace> [options]

Writes one web page, which works offline, from a file that "callweave trace" wrote.

Options:
  --format <name>    html (default), or chrome: the Trace Event Format, which Perfetto opens
  --out <file>       Where it goes (default: the trace's name with .html or .chrome.json).
                     Replaces only an older one
  --max-calls <n>    Show the first n calls, up to ${MAX_CALLS} (default: 250000)`;

/** `callweave view`. */
export async function run(words: string[]): Promise<number> {
  const line = readCommandLine(words, { command: "view", values: ["out", "format", "max-calls"] });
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
  const { format = "html" } = values;
  if (!Object.hasOwn(formats, format)) {
    throw wrong(`--format must be html or chrome, got "${format}"`);
  }
  const { ending, write } = formats[format as keyof typeof formats];

  const trace = await readTrace(path, +maxCalls);
  const out = values.out ?? path.replace(/\.jsonl?$/, "") + ending;
  await write(trace, out);
  for (const warning of trace.warnings) console.error(`callweave: warning: ${printable(warning)}`);
  console.log(printable(`Wrote ${counted(trace.collected.taken, "call")} to ${out}`));
  return 0;
}

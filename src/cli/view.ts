import { rmSync } from "node:fs";
import { printable } from "../snapshot/internal.ts";
import { createOutput } from "../text-files/mod.ts";
import { counted } from "../tracer/mod.ts";
import { GENERATOR, pageFor, readTrace } from "../viewer/mod.ts";

/** Browsers cannot scroll through many more rows. */
const MAX_CALLS = 700_000;

const help = `Usage: callweave view <trace> [options]

Writes one web page, which works offline, from a file that "callweave trace" wrote.

Options:
  --out <file>       Where the page goes (default: the trace's name with .html). Replaces only an older page
  --max-calls <n>    Show the first n calls, up to ${MAX_CALLS} (default: 250000)`;

const wrong = (what: string) => new TypeError(`${what}. See "callweave view --help".`);

/** `callweave view`. */
export async function run(words: string[]): Promise<number> {
  const values = new Map<string, string>();
  const paths: string[] = [];
  const rest = [...words];
  for (let word; (word = rest.shift()) !== undefined;) {
    if (word === "--help" || word === "-h") {
      console.log(help);
      return 0;
    }
    const [, name, attached] = /^(--out|--max-calls)(?:=(.*))?$/s.exec(word) ?? [];
    if (word === "--") paths.push(...rest.splice(0));
    else if (!word.startsWith("-")) paths.push(word);
    else if (!name) throw wrong(`Unknown option ${word.split("=")[0]}`);
    else if (values.has(name)) throw wrong(`${name} is given twice`);
    else {
      const value = attached ?? rest.shift();
      if (!value || value.startsWith("--")) throw wrong(`${name} needs a value`);
      values.set(name, value);
    }
  }
  const [path] = paths;
  if (!path || paths.length > 1) {
    throw wrong(`Expected one trace file, got ${paths.length || "none"}`);
  }
  const maxCalls = values.get("--max-calls") ?? "250000";
  if (!/^[1-9]\d*$/.test(maxCalls) || +maxCalls > MAX_CALLS) {
    throw wrong(`--max-calls must be a whole number from 1 to ${MAX_CALLS}, got "${maxCalls}"`);
  }

  const trace = await readTrace(path, +maxCalls);
  const page = pageFor(trace);
  const out = values.get("--out") ?? path.replace(/\.jsonl?$/, "") + ".html";
  const file = await createOutput(
    out,
    "a page that this command wrote",
    new RegExp(`^<!doctype html>[^]*${GENERATOR}`),
  );
  await file.writeFile(page).finally(() => file.close()).catch((error) => {
    rmSync(out);
    throw new Error(`Cannot write to ${out}: ${error.message}.`);
  });
  for (const warning of trace.warnings) console.error(`callweave: warning: ${printable(warning)}`);
  console.log(printable(`Wrote ${counted(trace.collected.calls.length, "call")} to ${out}`));
  return 0;
}

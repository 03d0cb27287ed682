import { open } from "node:fs/promises";
import { detectEncoding, type FileLine, readLines } from "../text-files/mod.ts";
import {
  counted,
  type EndRecord,
  type Header,
  parseHeader,
  parseRecord,
  type UntracedRecord,
} from "../tracer/mod.ts";
import { CallCollector } from "./call-collector.ts";

export interface Trace {
  readonly header: Header;
  readonly end: EndRecord | undefined;
  readonly collected: CallCollector;
  readonly untraced: UntracedRecord[];
  readonly warnings: string[];
}

const MAX_UNTRACED = 20_000;

const causes: Record<string, string> = {
  ENOENT: "there is no such file",
  EACCES: "permission is denied",
};

/** Reads all that can be read of a trace. What is missing or damaged becomes a warning. */
export async function readTrace(path: string, maxCalls: number): Promise<Trace> {
  const collected = new CallCollector(maxCalls);
  const untraced: UntracedRecord[] = [];
  let header: Header | undefined;
  let end: EndRecord | undefined;
  let firstFault = "";
  let faults = 0;
  let lost = 0;
  let unlisted = 0;

  for await (const lines of traceLines(path)) {
    for (const { text, damage, number, isEnded } of lines) {
      if (!header) {
        const parsed = damage ? `line ${number} ${damage}` : parseHeader(text);
        if (typeof parsed === "string") {
          throw new Error(`Cannot read the trace ${path}: ${parsed}.`);
        }
        header = parsed;
        continue;
      }
      const record = damage ?? parseRecord(text);
      let fault: string | undefined;
      // A broken last line is what a cut leaves, and the cut gets its own warning.
      if (typeof record === "string") fault = isEnded || end ? record : undefined;
      else if (end) fault = "comes after the end of the trace";
      else if (record?.type === "call") fault = collected.start(record);
      else if (record?.type === "return" || record?.type === "throw") fault = collected.end(record);
      else if (record?.type === "lost") lost += record.count;
      else if (record?.type === "end") end = record;
      else if (record?.type === "untraced") {
        if (untraced.length < MAX_UNTRACED) untraced.push(record);
        else unlisted++;
      }
      if (fault && !faults++) firstFault = `line ${number} ${fault}`;
    }
  }
  if (!header) throw new Error(`Cannot read the trace ${path}: it is empty.`);
  collected.close(end?.atMs);

  const { calls, leftOut, cutValues } = collected;
  const warnings = [
    !end &&
    "This trace is cut off, or is still being written. Calls that show as unfinished may have ended.",
    faults && `Skipped ${counted(faults, "damaged line")}: ${firstFault}.`,
    lost && `${counted(lost, "record")} could not be written while the program ran.`,
    leftOut &&
    `Only the first ${counted(calls.length, "call")} of ${
      (calls.length + leftOut).toLocaleString("en")
    } are shown. Raise --max-calls, or narrow --include.`,
    cutValues && `${counted(cutValues, "long value")} had to be shortened to keep the page small.`,
    unlisted && `The list of what was not traced leaves out ${counted(unlisted, "name")}.`,
  ].filter((warning) => typeof warning === "string");
  return { header, end, collected, untraced, warnings };
}

/** The lines of a trace that are not blank, in UTF-8 or UTF-16, a chunk at a time. */
async function* traceLines(path: string): AsyncGenerator<FileLine[]> {
  const file = await open(path).catch((error) => {
    throw new Error(`Cannot read the trace ${path}: ${causes[error.code] ?? error.message}.`);
  });
  try {
    const stats = await file.stat();
    if (!stats.isFile()) {
      throw new Error(`Cannot read the trace ${path}: it is not an ordinary file.`);
    }
    const encoding = await detectEncoding(file, `the trace ${path}`);
    for await (const { lines } of readLines({ file, encoding, size: stats.size }, 0, 1 << 20)) {
      yield lines;
    }
  } finally {
    await file.close();
  }
}

import { open } from "node:fs/promises";
import { detectEncoding, type FileLine, readLines } from "../../support/text-files/mod.ts";
import {
  cappedText,
  counted,
  type EndRecord,
  type Header,
  parseHeader,
  parseRecord,
  type TraceRecord,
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
  const untraced: UntracedRecord[] = [];
  let opened: { header: Header; collected: CallCollector } | undefined;
  let end: EndRecord | undefined;
  let maxBytes = 0;
  let firstFault = "";
  let faults = 0;
  let lost = 0;
  let unlisted = 0;

  /** Returns what is wrong with the record, if anything. */
  function take(record: TraceRecord, collected: CallCollector): string | undefined {
    switch (record.type) {
      case "call":
        return collected.start(record);
      case "resume":
        return collected.resume(record);
      case "return":
      case "yield":
      case "throw":
        return collected.end(record);
      case "process":
        return void collected.addProcess(record);
      case "exit":
        return void collected.exit(record);
      case "function":
        return void collected.addFunction(record);
      case "untraced":
        return void (untraced.length < MAX_UNTRACED ? untraced.push(record) : unlisted++);
      case "lost":
        return void (lost += record.count);
      case "capped":
        collected.isCapped = true;
        return void (maxBytes = record.maxBytes);
      case "end":
        return void (end = record);
    }
  }

  for await (const lines of traceLines(path)) {
    for (const { text, damage, number, isEnded } of lines) {
      if (!opened) {
        const header = damage ? `line ${number} ${damage}` : parseHeader(text);
        if (typeof header === "string") {
          throw new Error(`Cannot read the trace ${path}: ${header}.`);
        }
        opened = { header, collected: new CallCollector(maxCalls, header.values !== false) };
        continue;
      }
      const record = damage ?? parseRecord(text, opened.header.version);
      let fault: string | undefined;
      // A truncated file ends in a broken line, and gets a warning of its own.
      if (typeof record === "string") fault = isEnded || end ? record : undefined;
      // A process may outlive the command, but not in version 1. After a fault, it may be a second trace.
      else if (end && (faults || opened.header.version === 1)) {
        fault = "comes after the end of the trace";
      } else if (record) fault = take(record, opened.collected);
      if (fault && !faults++) firstFault = `line ${number} ${fault}`;
    }
  }
  if (!opened) throw new Error(`Cannot read the trace ${path}: it is empty.`);
  const { header, collected } = opened;
  collected.close(end?.atMs);

  const { taken, leftOut, cutValues, runsLeftOut } = collected;
  const warnings = [
    !end &&
    "This trace is cut off, or is still being written. Calls that show as unfinished may have ended.",
    faults && `Skipped ${counted(faults, "damaged line")}: ${firstFault}.`,
    lost && `${counted(lost, "record")} could not be written while the program ran.`,
    maxBytes && cappedText(maxBytes),
    leftOut &&
    `Only the first ${counted(taken, "call")} of ${
      (taken + leftOut).toLocaleString("en")
    } are shown. Raise --max-calls, or narrow --include.`,
    !leftOut && runsLeftOut &&
    `The last ${counted(runsLeftOut, "step")} of generators are not shown. Raise --max-calls.`,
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

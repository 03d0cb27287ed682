import { Buffer } from "node:buffer";
import fs from "node:fs";
import { lineOf, type Reason, type TraceRecord } from "../format.ts";

export interface Writer {
  /** Never throws: a record that cannot be made or written is counted as lost. */
  write(make: () => TraceRecord): void;
  untraced(reason: Reason, name: string, file?: string): void;
  /** Keeps something from being named as untraced, since it was reached another way. */
  excuse(reason: Reason, name: string, file: string): void;
  reportLosses(): void;
}

/**
 * Writes each record before the program goes on. A buffer would need a signal handler to flush it,
 * and a handler would keep Ctrl-C from ending a busy program.
 */
export function openWriter(path: string): Writer {
  // Taken now, since the program may replace them.
  const { writeSync, fstatSync, ftruncateSync } = fs;
  const descriptor = fs.openSync(path, "a");
  const named = new Set<string>();
  let lost = 0;
  let hasWarned = false;

  function append(line: string): void {
    const bytes = Buffer.from(line);
    let written = 0;
    try {
      while (written < bytes.length) written += writeSync(descriptor, bytes, written);
    } catch (error) {
      if (written) ftruncateSync(descriptor, fstatSync(descriptor).size - written);
      const { code } = error as NodeJS.ErrnoException;
      if (code && !hasWarned) {
        hasWarned = true;
        writeSync(2, `callweave: cannot write the trace (${code}). The program goes on.\n`);
      }
      throw error;
    }
  }

  function reportLosses(): void {
    try {
      if (lost) append(lineOf({ type: "lost", count: lost }));
      lost = 0;
    } catch {
      // The count is kept for the next try.
    }
  }

  function write(make: () => TraceRecord): void {
    try {
      append(lineOf(make()));
      if (lost) reportLosses();
    } catch {
      lost++;
    }
  }

  return {
    write,
    reportLosses,
    excuse: (reason, name, file) => void named.add(`${reason} ${file} ${name}`),
    untraced(reason, name, file) {
      const key = `${reason} ${file} ${name}`;
      if (!named.has(key)) write(() => ({ type: "untraced", reason, name, file }));
      named.add(key);
    },
  };
}

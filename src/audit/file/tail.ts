import { OPENING, parseRecord } from "../chain.ts";
import type { AuditRecord } from "../record.ts";
import { type FileLine, type FileView, readLinesBackwards } from "../../text-files/mod.ts";

/** How a file ends. */
export interface Tail {
  /** The last record, unless there is none. */
  last?: { line: FileLine; record: AuditRecord };
  /** What follows it, where a write was cut short. */
  torn?: FileLine;
}

/**
 * Whether a line is the start of a record whose writing stopped. After a power cut, some file
 * systems show zeros in place of what was on its way. Anything else is not ours to pass over.
 */
export function isTorn({ text, isEnded }: FileLine): boolean {
  if (isEnded || !OPENING.startsWith(text.slice(0, OPENING.length).split("\0")[0]!)) return false;
  if (/\}\r+\{/.test(text)) return false;
  try {
    JSON.parse(text);
    return false;
  } catch {
    return true;
  }
}

/** Reads no more of a file than its end. */
export async function readTail(view: FileView, action: string): Promise<Tail> {
  let torn: FileLine | undefined;
  for await (const lines of readLinesBackwards(view)) {
    for (const line of lines) {
      if (isTorn(line)) {
        torn = line;
        continue;
      }
      const record = line.damage ?? parseRecord(line.text);
      if (typeof record !== "string") return { last: { line, record }, torn };
      throw new Error(
        `Cannot ${action}: its last line ${record}. The file is unchanged; ` +
          `"callweave audit verify" tells how much of it is sound.`,
      );
    }
  }
  return { torn };
}

import { Buffer } from "node:buffer";
import type { FileHandle } from "node:fs/promises";
import { readLines } from "../../support/text-files/mod.ts";
import { type EndRecord, lineOf, type UntracedRecord, VERSION } from "./format.ts";
import { parseRecord } from "./parse-record.ts";

export interface Tally {
  calls: number;
  threw: number;
  unfinished: number;
  processes: number;
  /** The limit on the file's size, if it was reached. */
  cappedAt?: number;
  lost: number;
  readonly loaded: Set<string>;
  readonly untraced: UntracedRecord[];
}

/** Counts what the program wrote, in constant memory, and ends the file. */
export async function closeTrace(
  file: FileHandle,
  included: string[],
  end: EndRecord,
): Promise<Tally> {
  const tally: Tally = {
    calls: 0,
    threw: 0,
    unfinished: 0,
    processes: 0,
    lost: 0,
    loaded: new Set(),
    untraced: [],
  };
  const { size } = await file.stat();
  const encoding = { name: "UTF-8", newline: Buffer.of(10) } as const;
  for await (const { lines } of readLines({ file, encoding, size }, 0, 1 << 20)) {
    for (const { text, isEnded, position } of lines) {
      if (!isEnded) {
        // The program was killed in the middle of a write.
        await file.truncate(position);
        await file.appendFile(lineOf({ type: "lost", count: 1 }));
        tally.lost++;
      } else count(text, tally);
    }
  }
  const unseen = included.filter((name) => !tally.loaded.has(name))
    .map((name): UntracedRecord => ({ type: "untraced", reason: "not-loaded", name }));
  for (const record of unseen) tally.untraced.push(record);
  await file.appendFile([...unseen, end].map(lineOf).join(""));
  return tally;
}

/** Call records are counted without parsing, since there are so many. */
function count(text: string, tally: Tally): void {
  const type = /^\{"type":"(\w+)"/.exec(text)?.[1];
  if (type === "call") tally.calls++;
  if (type === "throw") tally.threw++;
  if (type === "call" || type === "resume") tally.unfinished++;
  else if (type === "return" || type === "yield" || type === "throw") tally.unfinished--;
  else if (type === "process") tally.processes++;
  else if (type !== "function") {
    const record = parseRecord(text, VERSION);
    // Skips the header. `view` warns of any other line that is not a record.
    if (typeof record !== "object") return;
    if (record.type === "module") tally.loaded.add(record.file);
    else if (record.type === "untraced") tally.untraced.push(record);
    else if (record.type === "lost") tally.lost += record.count;
    else if (record.type === "capped") tally.cappedAt = record.maxBytes;
  }
}

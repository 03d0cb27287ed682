import { Buffer } from "node:buffer";
import type { FileHandle } from "node:fs/promises";
import { readLines } from "../text-files/mod.ts";
import { type EndRecord, lineOf, type UntracedRecord } from "./format.ts";
import { parseRecord } from "./parse-record.ts";

export interface Tally {
  calls: number;
  returned: number;
  threw: number;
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
    returned: 0,
    threw: 0,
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
      } else if (text.startsWith('{"type":"call"')) tally.calls++;
      else if (text.startsWith('{"type":"return"')) tally.returned++;
      else if (text.startsWith('{"type":"throw"')) tally.threw++;
      else {
        const record = parseRecord(text, 1);
        // The header is no record, and `view` warns of any other line that is none.
        if (typeof record !== "object") continue;
        if (record.type === "module") tally.loaded.add(record.file);
        else if (record.type === "untraced") tally.untraced.push(record);
        else if (record.type === "lost") tally.lost += record.count;
      }
    }
  }
  const unseen = included.filter((name) => !tally.loaded.has(name))
    .map((name): UntracedRecord => ({ type: "untraced", reason: "not-loaded", name }));
  for (const record of unseen) tally.untraced.push(record);
  await file.appendFile([...unseen, end].map(lineOf).join(""));
  return tally;
}

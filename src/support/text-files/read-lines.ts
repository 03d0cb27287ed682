import { Buffer, isUtf8 } from "node:buffer";
import type { FileHandle } from "node:fs/promises";

/** An open UTF-8 file, and its size at one moment. What is appended later is not read. */
export interface FileView {
  readonly file: FileHandle;
  readonly size: number;
}

/** A line of a file. `position` is that of its first byte. */
export interface FileLine {
  /** Without its line ending. */
  readonly text: string;
  /** Its number in a file. */
  readonly number?: number;
  /** Why its text cannot be read, as the end of a sentence about it. */
  readonly damage?: string;
  readonly position: number;
  /** Whether a line feed ends it. */
  readonly isEnded: boolean;
}

const LINE_FEED = 10;

/** Room for the largest audit record. */
const MAX_LINE_BYTES = 8 * 2 ** 20 + 1024;

const TOO_LONG = "is longer than 8 MiB, which no record is";
const NOT_UTF8 = "is not valid UTF-8, as if saved in a legacy code page such as Windows-1252";

export async function readBytes(
  file: FileHandle,
  position: number,
  length: number,
): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(length);
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await file.read(bytes, filled, length - filled, position + filled);
    if (!bytesRead) break;
    filled += bytesRead;
  }
  return bytes.subarray(0, filled);
}

/**
 * Refuses a file that is not text from its first bytes on, before any of it can be mistaken for a
 * damaged line. `label` names the file in the error.
 */
export async function assertText(file: FileHandle, label: string): Promise<void> {
  const start = new TextDecoder().decode(await readBytes(file, 0, 8), { stream: true });
  // A crash may leave zeros at the end, and one bad byte is damage, which its line reports.
  const strange = start.replace(/\0+$/, "").match(/[^\P{Cc}\s]|\ufffd/gu) ?? [];
  if (strange.length > 1) {
    throw new Error(
      `Cannot read ${label}: it is not text in UTF-8. If it is in UTF-16 or UTF-32, save it as ` +
        "UTF-8. If it is compressed, unpack it first.",
    );
  }
}

/** One line's text. Trimming takes off a byte-order mark and a carriage return as well. */
function decodeLine(bytes: Buffer, start: number, end: number): { text: string; damage?: string } {
  const text = bytes.toString("utf8", start, end).trim();
  const isValid = !text.includes("\ufffd") || isUtf8(bytes.subarray(start, end));
  return { text, damage: isValid ? undefined : NOT_UTF8 };
}

/** The lines from `position` on, a chunk at a time. Blank ones are counted but left out. */
export async function* readLines(
  { file, size }: FileView,
  position = 0,
  chunkBytes = 65_536,
): AsyncGenerator<{ lines: FileLine[]; fraction: number }> {
  let buffer = Buffer.allocUnsafe(chunkBytes);
  let filled = 0;
  let number = 0;
  let isSkipping = false;

  for (let isLast = false; !isLast;) {
    const wanted = Math.min(buffer.length - filled, size - position - filled);
    const { bytesRead } = await file.read(buffer, filled, wanted, position + filled);
    filled += bytesRead;
    isLast = !bytesRead || position + filled >= size;
    const bytes = buffer.subarray(0, filled);
    const lines: FileLine[] = [];
    let start = 0;
    while (start < filled) {
      const end = bytes.indexOf(LINE_FEED, start);
      const isEnded = end >= 0;
      if (!isEnded && !isLast) break;
      const { text, damage } = decodeLine(bytes, start, isEnded ? end : filled);
      number++;
      if (text && !isSkipping) {
        lines.push({ text, damage, number, position: position + start, isEnded });
      }
      isSkipping = false;
      start = isEnded ? end + 1 : filled;
    }
    if (start === 0 && filled === buffer.length) {
      if (filled < MAX_LINE_BYTES) {
        buffer = Buffer.concat([buffer], Math.min(2 * filled, MAX_LINE_BYTES));
        continue;
      }
      if (!isSkipping) {
        lines.push({ text: "", damage: TOO_LONG, number: number + 1, position, isEnded: true });
      }
      isSkipping = true;
      start = filled;
    }
    buffer.copyWithin(0, start, filled);
    filled -= start;
    position += start;
    yield { lines, fraction: size ? position / size : 1 };
  }
}

/** The line that starts at `position`. */
export async function readLineAt(view: FileView, position: number): Promise<string> {
  for await (const { lines: [line] } of readLines(view, position, 2048)) if (line) return line.text;
  return "";
}

/** The lines that are not blank, last first, a chunk at a time. It stops at one that is too long. */
export async function* readLinesBackwards(
  { file, size }: FileView,
): AsyncGenerator<FileLine[]> {
  for (let end = size, length = 65_536; end > 0;) {
    const position = Math.max(0, end - length);
    const bytes = await readBytes(file, position, end - position);
    // What comes before the first line feed belongs to a line that starts in an earlier chunk.
    const first = position && bytes.indexOf(LINE_FEED) + 1;
    if (position && (!first || first >= bytes.length)) {
      if (length > MAX_LINE_BYTES) {
        return yield [{ text: "", damage: TOO_LONG, position, isEnded: true }];
      }
      length *= 2;
      continue;
    }
    const lines: FileLine[] = [];
    for (let start = first; start < bytes.length;) {
      const found = bytes.indexOf(LINE_FEED, start);
      const stop = found < 0 ? bytes.length : found;
      const { text, damage } = decodeLine(bytes, start, stop);
      if (text) lines.push({ text, damage, position: position + start, isEnded: found >= 0 });
      start = stop + 1;
    }
    yield lines.reverse();
    end = position + first;
  }
}

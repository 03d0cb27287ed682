import { Buffer } from "node:buffer";
import type { FileHandle } from "node:fs/promises";
import { decodeLine, type Encoding, findNewline, readBytes } from "./encoding.ts";

/** An open file, as far as it went at one moment. */
export interface FileView {
  readonly file: FileHandle;
  readonly encoding: Encoding;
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

/** Room for the largest audit record, even in UTF-16. */
const MAX_LINE_BYTES = 8 * 2 ** 20 + 1024;

const TOO_LONG = "is longer than 8 MiB, which no record is";

/** The lines from `position` on, a chunk at a time. Blank ones are counted but left out. */
export async function* readLines(
  { file, encoding, size }: FileView,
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
      const end = findNewline(bytes, start, encoding);
      const isEnded = end >= 0;
      if (!isEnded && !isLast) break;
      const { text, damage } = decodeLine(bytes, start, isEnded ? end : filled, encoding);
      number++;
      if (text && !isSkipping) {
        lines.push({ text, damage, number, position: position + start, isEnded });
      }
      isSkipping = false;
      start = isEnded ? end + encoding.newline.length : filled;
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
  { file, encoding, size }: FileView,
): AsyncGenerator<FileLine[]> {
  const unit = encoding.newline.length;
  for (let end = size, length = 65_536; end > 0;) {
    const position = Math.max(0, end - length - end % unit);
    const bytes = await readBytes(file, position, end - position);
    // What comes before the first line feed belongs to a line that starts in an earlier chunk.
    const first = position && findNewline(bytes, 0, encoding) + unit;
    if (position && (first < unit || first >= bytes.length)) {
      if (length > MAX_LINE_BYTES) {
        return yield [{ text: "", damage: TOO_LONG, position, isEnded: true }];
      }
      length *= 2;
      continue;
    }
    const lines: FileLine[] = [];
    for (let start = first; start < bytes.length;) {
      const found = findNewline(bytes, start, encoding);
      const stop = found < 0 ? bytes.length : found;
      const { text, damage } = decodeLine(bytes, start, stop, encoding);
      if (text) lines.push({ text, damage, position: position + start, isEnded: found >= 0 });
      start = stop + unit;
    }
    yield lines.reverse();
    end = position + first;
  }
}

import { Buffer, isUtf8 } from "node:buffer";
import type { FileHandle } from "node:fs/promises";
import { analyse } from "chardet";

/** How a file's bytes stand for text. */
export interface Encoding {
  readonly name: "UTF-8" | "UTF-16LE" | "UTF-16BE";
  /** A line feed. Every character starts at a multiple of its length. */
  readonly newline: Buffer;
}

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
 * A file that is no text from its first bytes on is refused, before any of it can be mistaken for a
 * damaged line. `label` names the file in the error.
 */
export async function detectEncoding(file: FileHandle, label: string): Promise<Encoding> {
  const start = await readBytes(file, 0, 32);
  // A mere guess could take one damaged byte for UTF-16.
  const name = analyse(start).find(({ confidence }) => confidence === 100)?.name;
  if (name === "UTF-16LE") return { name, newline: Buffer.of(10, 0) };
  if (name === "UTF-16BE") return { name, newline: Buffer.of(0, 10) };
  // A crash may leave zeros at the end, and one bad byte is damage, which its line reports.
  const text = start.toString("utf8", 0, 8).replace(/\0+$/, "");
  if ((text.match(/[^\P{Cc}\s]|\ufffd/gu)?.length ?? 0) > 1) {
    throw new Error(
      `Cannot read ${label}: it is not text in UTF-8 or UTF-16. If it is in UTF-32, save it as ` +
        "UTF-8. If it is compressed, unpack it first.",
    );
  }
  return { name: "UTF-8", newline: Buffer.of(10) };
}

/** Where the first line feed at or after `from` is, or -1. */
export function findNewline(bytes: Buffer, from: number, { newline }: Encoding): number {
  if (newline.length === 1) return bytes.indexOf(10, from);
  let index = bytes.indexOf(newline, from);
  while (index % 2 === 1) index = bytes.indexOf(newline, index + 1);
  return index;
}

/** One line's text. Trimming takes off a byte-order mark and a carriage return as well. */
export function decodeLine(
  bytes: Buffer,
  start: number,
  end: number,
  { name }: Encoding,
): { text: string; damage: string | undefined } {
  if (name !== "UTF-8") {
    const units = bytes.subarray(start, end - (end - start) % 2);
    const ordered = name === "UTF-16BE" ? Buffer.from(units).swap16() : units;
    return { text: ordered.toString("utf16le").trim(), damage: undefined };
  }
  const text = bytes.toString("utf8", start, end).trim();
  const isValid = !text.includes("\ufffd") || isUtf8(bytes.subarray(start, end));
  const cause = "is not valid UTF-8, as if saved in a legacy code page such as Windows-1252";
  return { text, damage: isValid ? undefined : cause };
}

import { Buffer, isUtf8 } from "node:buffer";
import type { FileHandle } from "node:fs/promises";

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

const FOREIGN: [RegExp, string][] = [
  [/^(fffe0000|0000feff|7b000000|0000007b)/, "it is in UTF-32. Save it as UTF-8."],
  [/^(1f8b|504b0304|28b52ffd)/, "it is compressed. Unpack it first."],
];

/**
 * Goes by the byte-order mark, or else by the zero that UTF-16 puts beside an ASCII character.
 * `label` names the file in an error.
 */
export async function detectEncoding(file: FileHandle, label: string): Promise<Encoding> {
  const start = (await readBytes(file, 0, 4)).toString("hex");
  for (const [signature, cause] of FOREIGN) {
    if (signature.test(start)) throw new Error(`Cannot read ${label}: ${cause}`);
  }
  if (/^(fffe|(7b002200|(0d|0a|20)00..00))/.test(start)) {
    return { name: "UTF-16LE", newline: Buffer.of(10, 0) };
  }
  if (/^(feff|007b0022|00(0d|0a|20)00)/.test(start)) {
    return { name: "UTF-16BE", newline: Buffer.of(0, 10) };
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

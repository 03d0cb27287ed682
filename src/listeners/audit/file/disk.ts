// Changes to files that have to outlive a crash.
import fs, { type Stats } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { codeOf, wrapError } from "../../../support/errors/mod.ts";
import { readBytes } from "../../../support/text-files/mod.ts";

const CHUNK_BYTES = 2 ** 20;

export const isFull = (error: unknown): boolean =>
  ["ENOSPC", "EDQUOT", "EFBIG"].includes(codeOf(error) ?? "");

/** Adds the way out to the error of a full disk. */
export function withRemedy(error: unknown): unknown {
  if (!isFull(error)) return error;
  const remedy =
    "The disk is full, and the trail can still be read. Free some space, or move the " +
    "file with its segments to a larger disk. A prune or an erasure needs room for a copy of one " +
    "file, which the option rotate keeps small";
  return wrapError(`${(error as Error).message}. ${remedy}`, error);
}

/** A new name outlives a power cut only once its folder is synced. */
export function syncFolder(path: string): void {
  let folder: number | undefined;
  try {
    fs.fsyncSync(folder = fs.openSync(path, "r"));
  } catch {
    // Not every system allows it.
  }
  if (folder !== undefined) fs.closeSync(folder);
}

/**
 * Makes an empty file with the owner and mode of the one that it succeeds. Otherwise root, pruning
 * from cron, would lock the application out.
 */
export function createSuccessor(path: string, { mode, uid, gid }: Stats): void {
  fs.writeFileSync(path, "", { mode: 0o600 });
  try {
    fs.chownSync(path, uid, gid);
    fs.chmodSync(path, mode & 0o777);
  } catch {
    // Neither is always allowed, and the file is then private.
  }
}

/** Appends the bytes of `source` from `start` up to `end`. */
export async function copyBytes(
  source: FileHandle,
  start: number,
  end: number,
  target: FileHandle,
): Promise<void> {
  for (let position = start; position < end; position += CHUNK_BYTES) {
    const length = Math.min(CHUNK_BYTES, end - position);
    const bytes = await readBytes(source, position, length);
    if (bytes.length < length) throw new Error("something else has cut it short");
    await target.appendFile(bytes);
  }
}

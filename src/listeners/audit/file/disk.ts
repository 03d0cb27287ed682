// Changes to files that have to outlive a crash.
import type { Stats } from "node:fs";
import { chmod, chown, type FileHandle, open } from "node:fs/promises";
import { readBytes } from "../../../support/text-files/mod.ts";

const CHUNK_BYTES = 2 ** 20;

/** A new name outlives a power cut only once its folder is synced. Not every system allows that. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, "r").catch(() => undefined);
  await folder?.sync().catch(() => {});
  await folder?.close();
}

/**
 * Opens a file to append to, with the owner and mode of the one that it succeeds. Otherwise root,
 * pruning from cron, would lock the application out.
 */
export async function openSuccessor(path: string, { mode, uid, gid }: Stats): Promise<FileHandle> {
  const file = await open(path, "a", 0o600);
  // Neither is always allowed, and the file is then private.
  await chown(path, uid, gid).then(() => chmod(path, mode & 0o777)).catch(() => {});
  return file;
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

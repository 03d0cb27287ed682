import { existsSync, realpathSync, rmSync, statSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { readBytes } from "./encoding.ts";

/**
 * Makes a new file that only its owner can read. It replaces one that is there only if that is
 * empty, or has `mark` near its start and so is an earlier output of the same command.
 */
export async function createOutput(path: string, kind: string, mark: RegExp): Promise<FileHandle> {
  const refuse = (why: string) => new Error(`Cannot write to ${path}: ${why}.`);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!existsSync(dirname(resolve(path)))) throw refuse("its folder does not exist");
  if (stats && !stats.isFile()) throw refuse("--out must be an ordinary file");
  if (stats?.size) {
    const old = await open(path);
    const start = await readBytes(old, 0, 512).finally(() => old.close());
    if (!mark.test(start.toString())) {
      throw refuse(`it exists and is not ${kind}. Remove it, or choose another --out`);
    }
  }
  // A new file, so that a run that is still writing the old one does not write into this one.
  const real = stats ? realpathSync(path) : path;
  if (stats) rmSync(real);
  return open(real, "ax+", 0o600);
}

/** Writes a whole file as `createOutput` allows, and leaves none behind if it fails. */
export async function writeOutput(
  path: string,
  kind: string,
  mark: RegExp,
  parts: Iterable<string>,
): Promise<void> {
  const file = await createOutput(path, kind, mark);
  try {
    for (const part of parts) await file.appendFile(part);
  } catch (error) {
    rmSync(path);
    throw new Error(`Cannot write to ${path}: ${(error as Error).message}.`);
  } finally {
    await file.close();
  }
}

import { open, truncate } from "node:fs/promises";
import { dirname } from "node:path";
import { type Head, matchesHash, START } from "../chain.ts";
import { keyMismatch, type Signers } from "../signer.ts";
import { type FileView, readBytes } from "../../text-files/mod.ts";
import { readTail } from "./tail.ts";
import type { OnWarning } from "./warning.ts";

/** A new file outlives a power cut only once its folder is synced. Not every system allows that. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, "r").catch(() => undefined);
  await folder?.sync().catch(() => {});
  await folder?.close();
}

async function setAside({ file, size }: FileView, position: number, path: string): Promise<void> {
  const aside = await open(path, "a", 0o600);
  try {
    await aside.appendFile(await readBytes(file, position, size - position));
    await aside.appendFile("\n");
    await aside.sync();
  } finally {
    await aside.close();
  }
  await syncFolder(dirname(path));
}

/** Makes the end of a locked file fit to append to, and gives the head that it holds. */
export async function recover(
  view: FileView,
  path: string,
  signers: Signers,
  warn: OnWarning,
): Promise<Head> {
  const action = `open the audit file ${path}`;
  const { name } = view.encoding;
  if (name !== "UTF-8") {
    throw new Error(
      `Cannot ${action}: it is in ${name}. Save it as UTF-8 to append, or pass readOnly.`,
    );
  }
  const { last, torn } = await readTail(view, action);
  const mismatch = last && keyMismatch(signers, last.record.keyId);
  if (mismatch) throw new Error(`Cannot ${action}: its last record ${mismatch}`);
  // Refusing would let one edit stop all auditing. Going on hides nothing from `verify`.
  if (last && !matchesHash(last.line.text, last.record, signers)) {
    warn(
      `Record ${last.record.sequence} of ${path} was edited: it does not match its hash.`,
      "edited",
    );
  }
  if (torn) {
    await setAside(view, torn.position, `${path}.torn`);
    // Not through the handle: on Windows, one that appends may not truncate.
    await truncate(path, torn.position);
    warn(
      `A crash tore the last line of ${path}. Its ${
        view.size - torn.position
      } bytes are now in ${path}.torn.`,
      "torn",
    );
  } else if (last && !last.line.isEnded) await view.file.appendFile("\n");
  // The last writer may have died between its write and its fsync.
  await view.file.sync();
  return last?.record ?? START;
}

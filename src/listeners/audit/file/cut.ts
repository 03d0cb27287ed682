// Carries out a prune. The checkpoint is on disk before anything goes, the oldest goes first, and a
// file is replaced in one step. So whenever this is stopped, what is left verifies.
import { rename, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { readLines } from "../../../support/text-files/mod.ts";
import type { Cut } from "../prune.ts";
import type { Line } from "../scan.ts";
import { copyBytes, openSuccessor, syncFolder } from "./disk.ts";
import { textAt } from "./read.ts";
import { openTrail, type Part, partAt, type Trail, withTrail } from "./segments.ts";
import type { Writer } from "./writer.ts";

/** Where a file's new content is written, before it takes the file's place. */
export const draftOf = (path: string): string => `${path}.pruning`;

/** The position of whatever follows a line. */
async function positionAfter(trail: Trail, { position, text }: Line): Promise<number> {
  if (await textAt(trail, position) !== text) {
    throw new Error("something else has changed or moved its segments meanwhile");
  }
  const part = partAt(trail, position)!;
  const offset = position - part.start;
  for await (const { lines } of readLines(await part.view(), offset)) {
    const next = lines.find((line) => line.position > offset);
    if (next) return part.start + next.position;
  }
  return part.start + part.size;
}

/** Appends go on during the copy, and wait only while it catches up with them. */
async function dropStart(writer: Writer, part: Part, length: number): Promise<void> {
  const { file } = await part.view();
  const path = draftOf(writer.path);
  await rm(path, { force: true });
  const draft = await openSuccessor(path, await file.stat());
  try {
    await copyBytes(file, length, part.size, draft);
    await draft.sync();
    await writer.queue.inTurn(async () => {
      await writer.checkUntouched();
      if (part.isClosed) return rename(path, part.path).then(() => syncFolder(dirname(part.path)));
      await copyBytes(file, part.size, writer.size, draft);
      await draft.sync();
      await writer.replaceWith(path);
    });
  } finally {
    await draft.close();
    await rm(path, { force: true });
  }
}

export async function cutTrail(writer: Writer, { checkpoint, last }: Cut): Promise<void> {
  const { queue, path } = writer;
  const findEnd = (trail: Trail) => last ? positionAfter(trail, last) : Promise.resolve(0);
  try {
    const opening = queue.inTurn(async () => {
      // Looks first, so that no checkpoint is left for a cut that cannot be found.
      await withTrail(openTrail(path), findEnd);
      await writer.write([checkpoint]);
      writer.isRotationHeld = true;
      return openTrail(path);
    });
    await withTrail(opening, async (trail) => {
      const end = await findEnd(trail);
      for (const part of trail.parts.filter(({ start }) => start < end)) {
        if (end < part.start + part.size) await dropStart(writer, part, end - part.start);
        else await rm(part.path).then(() => syncFolder(dirname(part.path)));
      }
    });
  } finally {
    writer.isRotationHeld = false;
    await queue.inTurn(() => writer.forgetIds());
  }
}

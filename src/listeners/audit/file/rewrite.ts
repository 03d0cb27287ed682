// Carries out a prune or an erasure. The checkpoint is on disk before anything goes, the oldest goes
// first, and a file is replaced in one step. So whenever this is stopped, what is left verifies.
import { Buffer } from "node:buffer";
import { open, readFile, realpath, rename, rm, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { readLines } from "../../../support/text-files/mod.ts";
import { addTo } from "../create-store.ts";
import { checkpointsOf, type Erasure, type Person } from "../erase.ts";
import type { Cut } from "../prune.ts";
import type { EncodedEntry } from "../record.ts";
import { copyBytes, createSuccessor, syncFolder } from "./disk.ts";
import { openTrail, type Part, partAt, statIfAny, type Trail, withTrail } from "./segments.ts";
import type { Writer } from "./writer.ts";

/** Puts `text` in the place of the bytes from `start` up to `end`, which are positions in the trail. */
interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** Where a file's new content is written, before it takes the file's place. */
export const draftOf = (path: string): string => `${path}.pruning`;

/** Where the lines are kept that a crash has torn. */
export const tornOf = (path: string): string => `${path}.torn`;

/** The position of whatever follows the line at `position`, which must still hold `mark`. */
async function positionAfter(trail: Trail, position: number, mark: string): Promise<number> {
  const part = partAt(trail, position);
  const found: { text: string; position: number }[] = [];
  if (part) {
    for await (const { lines } of readLines(await part.view(), position - part.start, 4096)) {
      if (found.push(...lines) > 1) break;
    }
  }
  if (!part || !found[0]?.text.includes(mark)) {
    throw new Error("something else has changed or moved its segments meanwhile");
  }
  return part.start + (found[1]?.position ?? part.size);
}

/** Appends go on during the copy, and wait only while it catches up with them. */
async function rewritePart(writer: Writer, part: Part, edits: Edit[]): Promise<void> {
  const { file, encoding } = await part.view();
  if (encoding.name !== "UTF-8") throw new Error(`${part.path} is in UTF-16. Save it as UTF-8`);
  // A segment may be a link to another disk, where the old content must not stay behind.
  const target = part.isClosed ? await realpath(part.path) : writer.path;
  const path = draftOf(target === part.path ? writer.path : target);
  await rm(path, { force: true });
  try {
    createSuccessor(path, await file.stat());
    const draft = await open(path, "a");
    let copied = 0;
    try {
      for (const { start, end, text } of edits) {
        await copyBytes(file, copied, start - part.start, draft);
        await draft.appendFile(text);
        copied = end - part.start;
      }
      const size = part.isClosed ? part.size : writer.synced.size;
      await copyBytes(file, copied, size, draft);
      copied = size;
      await draft.sync();
    } finally {
      await draft.close();
    }
    if (!part.isClosed) return writer.replaceWith(path, file.fd, copied);
    writer.checkUntouched();
    await rename(path, target);
    syncFolder(dirname(target));
  } finally {
    await rm(path, { force: true });
  }
}

async function applyEdits(
  writer: Writer,
  checkpoints: EncodedEntry[],
  findEdits: (trail: Trail) => Promise<Edit[]>,
): Promise<void> {
  const add = writer.add.bind(writer);
  // Looks first, so that no checkpoint is left for lines that cannot be found.
  await withTrail(openTrail(writer.path), findEdits);
  await Promise.all(checkpoints.map((checkpoint) => addTo({ add }, checkpoint)));
  writer.isRotationHeld = true;
  try {
    await withTrail(openTrail(writer.path), async (trail) => {
      const edits = await findEdits(trail);
      for (const part of trail.parts) {
        const [first, last] = [part.start, part.start + part.size];
        const own = edits.filter(({ start, end }) => start < last && end > first)
          .map(({ start, end, text }) => ({ start: Math.max(start, first), end, text }));
        const [edit] = own;
        if (edit?.start === first && edit.end >= last && !edit.text) {
          await rm(part.path);
          syncFolder(dirname(part.path));
        } else if (edit) await rewritePart(writer, part, own);
      }
    });
  } finally {
    writer.isRotationHeld = false;
    writer.forgetIds();
  }
}

export function cutTrail(writer: Writer, { checkpoint, last }: Cut): Promise<void> {
  return applyEdits(
    writer,
    [checkpoint],
    async (trail) =>
      last
        ? [{ start: 0, end: await positionAfter(trail, last.position, last.text), text: "" }]
        : [],
  );
}

/** A torn line stays only if it goes far enough to show that it is about someone else. */
async function eraseTorn(trail: string, { name }: Person): Promise<void> {
  const [path, draft] = [tornOf(trail), draftOf(trail)];
  const stats = await statIfAny(path);
  if (!stats) return;
  // As bytes, since a line may end in the middle of a character.
  const lines = (await readFile(path, "latin1")).split("\n").filter(Boolean);
  const named = Buffer.from(JSON.stringify(name)).toString("latin1");
  const kept = lines.filter((line) =>
    /,"(?:args|payload|outcome)":/.test(line) && !line.includes(named)
  );
  if (kept.length === lines.length) return;
  if (kept.length) {
    createSuccessor(draft, stats);
    await writeFile(draft, `${kept.join("\n")}\n`, "latin1");
    await rename(draft, path);
  } else await rm(path);
  syncFolder(dirname(path));
}

export async function eraseFromTrail(writer: Writer, erasure: Erasure): Promise<void> {
  await eraseTorn(writer.path, erasure.person);
  if (!erasure.stubs.length) return;
  const checkpoints = [...checkpointsOf(erasure)].map(([checkpoint]) => checkpoint);
  await applyEdits(writer, checkpoints, async (trail) => {
    const edits: Edit[] = [];
    for (const { position, hash, text } of erasure.stubs) {
      const end = await positionAfter(trail, position, hash);
      edits.push({ start: position, end, text: `${text}\n` });
    }
    return edits;
  });
}

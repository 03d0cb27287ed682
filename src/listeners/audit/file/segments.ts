// A trail is its file and, before that, the closed segments in the folder `<file>.segments`. They are
// read as one run of bytes, so a line keeps its position when its file is rotated.
import type { Stats } from "node:fs";
import { open, readdir, readlink, realpath, stat } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { codeOf } from "../../../support/errors/mod.ts";
import { detectEncoding, type FileView, readLineAt } from "../../../support/text-files/mod.ts";
import { cannot } from "../failures.ts";
import { PrunedMeanwhile } from "../scan.ts";

/** One file of a trail. */
export interface Part {
  readonly path: string;
  /** The position of its first byte in the trail. */
  readonly start: number;
  readonly size: number;
  /** False for the file that is appended to. */
  readonly isClosed: boolean;
  /** Good until another part's view is asked for, since a trail may have thousands. */
  view(): Promise<FileView>;
}

/** A trail as it was at one moment. */
export interface Trail {
  /** Oldest first. The last is closed only where a rotation has not yet named the new file. */
  readonly parts: Part[];
  readonly size: number;
  close(): Promise<void>;
}

const SEGMENT_NAME = /^\d{12,}\.jsonl$/;

const folderOf = (file: string): string => `${file}.segments`;

/** A segment is named after its last record, which pruning does not change. */
export const segmentPath = (file: string, lastSequence: number): string =>
  join(folderOf(file), `${String(lastSequence).padStart(12, "0")}.jsonl`);

/** The empty successor of a file. It is there while a rotation is under way, and so tells of one. */
export const nextOf = (file: string): string => `${file}.next`;

const unlessMissing = (error: unknown): undefined => {
  if (codeOf(error) !== "ENOENT") throw error;
};

export const statIfAny = (path: string): Promise<Stats | undefined> =>
  stat(path).catch(unlessMissing);

/** Segments lie beside the real file. A link to that dangles for a moment during a rotation. */
export async function followLinks(path: string): Promise<string> {
  const real = await realpath(path).catch(() => undefined);
  return real ?? resolve(dirname(path), await readlink(path).catch(() => path));
}

async function listSegments(file: string): Promise<string[]> {
  const names = await readdir(folderOf(file)).catch(unlessMissing) ?? [];
  return names.filter((name) => SEGMENT_NAME.test(name))
    .sort((left, right) => parseInt(left) - parseInt(right))
    .map((name) => join(folderOf(file), name));
}

/** `undefined` where there is no such file. */
async function openView(path: string): Promise<FileView | undefined> {
  const file = await open(path, "r").catch(unlessMissing).catch((cause) => {
    throw cannot(`read the audit file ${path}`, cause);
  });
  if (!file) return undefined;
  try {
    const stats = await file.stat();
    if (!stats.isFile()) {
      const what = stats.isDirectory() ? "a folder" : "not a regular file";
      throw new Error(`Cannot read the audit file ${path}: it is ${what}`);
    }
    const encoding = await detectEncoding(file, `the audit file ${path}`);
    return { file, encoding, size: stats.size };
  } catch (error) {
    await file.close();
    throw error;
  }
}

/** Whether no segment can come before this file. */
async function startsChain(view: FileView): Promise<boolean> {
  return /^\{"version":\d,"sequence":1,/.test(await readLineAt(view, 0));
}

/** Adds each listed segment that `known` lacks, and says whether there was any. */
async function measureAdded(known: Map<string, Stats>, listed: string[]): Promise<boolean> {
  const added = listed.filter((segment) => !known.has(segment));
  const stats = await Promise.all(added.map(statIfAny));
  for (const [index, segment] of added.entries()) {
    if (stats[index]) known.set(segment, stats[index]);
    // It was pruned just now, unless it is a link that leads nowhere.
    else if (await readlink(segment).catch(() => false)) throw missing(segment);
  }
  return added.length > 0;
}

/**
 * Opens whatever has this name now. The file is measured last, so that whatever a prune has taken
 * from the segments by then has its checkpoint in view.
 */
export async function openTrail(path: string): Promise<Trail> {
  const real = await followLinks(path);
  const segments = new Map<string, Stats>();

  /** `undefined` where the writer has moved on meanwhile. */
  async function trailEndingIn(active: FileView | undefined): Promise<Trail | undefined> {
    // In this order: a rotation that ends after the first look shows in the second.
    const isGone = !active && !await statIfAny(nextOf(real)) && !await statIfAny(path);
    const listed = await listSegments(real).catch(async (cause) => {
      // A reader of a file that was never rotated may be allowed to see nothing else.
      if (active && await startsChain(active)) return [];
      throw cannot(`read the segments of the audit file ${path}`, cause);
    });
    if (await measureAdded(segments, listed)) return undefined;
    const [opened, named] = await Promise.all([active?.file.stat(), statIfAny(path)]);
    if (opened?.ino !== named?.ino) return undefined;
    if (!active && !segments.size) throw missing(path);
    if (isGone) throw missing(path, ", though it has segments. To read those, create it empty");
    return joinParts(path, segments, active && { ...active, size: named!.size });
  }

  let trail: Trail | undefined;
  while (!trail) {
    const active = await openView(path);
    try {
      trail = await trailEndingIn(active);
    } finally {
      if (!trail) await active?.file.close();
    }
  }
  return trail;
}

const missing = (path: string, more = ""): Error =>
  Object.assign(new Error(`Cannot read the audit file ${path}: there is no such file${more}`), {
    code: "ENOENT",
  });

function joinParts(path: string, segments: Map<string, Stats>, active?: FileView): Trail {
  const parts: Part[] = [];
  let start = 0;
  let opened: { path: string; view: FileView } | undefined;

  async function viewOf(path: string, { size, ino }: Stats): Promise<FileView> {
    if (opened?.path === path) return opened.view;
    await opened?.view.file.close();
    opened = undefined;
    const view = await openView(path);
    if (view) opened = { path, view };
    // After an erasure, it may have the size that it had.
    if (view?.size !== size || (await view.file.stat()).ino !== ino) throw new PrunedMeanwhile();
    return view;
  }

  for (const [path, stats] of segments) {
    const { size } = stats;
    parts.push({ path, start, size, isClosed: true, view: () => viewOf(path, stats) });
    start += size;
  }
  if (active) {
    parts.push({
      path,
      start,
      size: active.size,
      isClosed: false,
      view: async () => active,
    });
  }
  return {
    parts,
    size: start + (active?.size ?? 0),
    async close() {
      await opened?.view.file.close();
      await active?.file.close();
    },
  };
}

/** Calls `use` with the trail, and closes it afterwards. */
export async function withTrail<Result>(
  opening: Promise<Trail>,
  use: (trail: Trail) => Promise<Result>,
): Promise<Result> {
  const trail = await opening;
  return use(trail).finally(trail.close);
}

/** The part that holds this position. */
export const partAt = ({ parts }: Trail, position: number): Part | undefined =>
  parts.find(({ start, size }) => position < start + size);

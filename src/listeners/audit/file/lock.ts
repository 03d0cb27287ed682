// The lock is a folder that holds one claim, a file with a name never used before. Renaming a folder
// succeeds only onto none or an empty one, and removing a dead writer's claim by its name cannot hit
// a newer one. So of any number of racing writers, one wins.
import { randomUUID } from "node:crypto";
import { rmdirSync, statSync, unlinkSync } from "node:fs";
import {
  mkdir,
  readdir,
  readFile,
  rename,
  rm,
  rmdir,
  stat,
  utimes,
  writeFile,
} from "node:fs/promises";
import { join } from "node:path";
import process from "node:process";
import * as v from "valibot";
import { sleep } from "../../../support/backoff.ts";
import { codeOf } from "../../../support/errors/mod.ts";
import { identifySelf, isRunning, type ProcessIdentity } from "./process-identity.ts";

/** The right to append to one file. */
export interface Lock {
  /** False once another writer has taken this one for dead. */
  isHeld(): boolean;
  release(): void;
}

/** How often a writer touches its claim. */
export const HEARTBEAT_MS = 500;

const LOOK_MS = 100;
const MAX_ROUNDS = 20;

const releases = new Set<() => void>();
const releaseAll = (): void => releases.forEach((release) => release());

function hold(folder: string, claim: string): Lock {
  // A missed beat shows at the next write, should it cost the lock.
  const beat = () => utimes(claim, new Date(), new Date()).catch(() => {});
  const heartbeat = setInterval(beat, HEARTBEAT_MS).unref();
  function release(): void {
    clearInterval(heartbeat);
    releases.delete(release);
    if (!releases.size) process.off("exit", releaseAll);
    try {
      unlinkSync(claim);
      rmdirSync(folder);
    } catch {
      // The folder is another writer's by now, or the next one clears it away.
    }
  }
  if (!releases.size) process.on("exit", releaseAll);
  releases.add(release);
  const isHeld = () => statSync(claim, { throwIfNoEntry: false }) !== undefined;
  return { isHeld, release };
}

/** Looks for change rather than at age, since two machines' clocks need not agree. */
async function hasHeartbeat(claim: string, staleAfterMs: number): Promise<boolean> {
  const first = await stat(claim);
  for (let waited = 0; waited < staleAfterMs; waited += LOOK_MS) {
    await sleep(LOOK_MS);
    if ((await stat(claim)).mtimeMs !== first.mtimeMs) return true;
  }
  return false;
}

function parseClaim(text: string): ProcessIdentity | undefined {
  const detail = v.optional(v.string());
  const schema = v.object({
    version: v.literal(1),
    pid: v.number(),
    host: detail,
    space: detail,
    started: detail,
    isWorker: v.optional(v.boolean()),
  });
  try {
    return v.parse(schema, JSON.parse(text));
  } catch {
    // A power cut can leave it empty.
    return undefined;
  }
}

/** Who holds a claim, in words, or `undefined` if its maker is gone. */
async function findHolder(
  claim: string,
  self: ProcessIdentity,
  staleAfterMs: number,
): Promise<string | undefined> {
  try {
    const other = parseClaim(await readFile(claim, "utf8"));
    const running = other && isRunning(other, self);
    // A worker thread can be terminated, with no chance to let go, while its process runs on.
    const isAlive = running && other.isWorker ? undefined : running;
    if (!(isAlive ?? await hasHeartbeat(claim, staleAfterMs))) return undefined;
    if (!other) return "another process";
    if (running && other.pid === self.pid) return "another store in this process";
    return `process ${other.pid}${other.host ? ` on ${other.host}` : ""}`;
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

/** `path` has to be a real path, so that every link to a file leads to one lock. */
export async function acquireLock(path: string, staleAfterMs: number): Promise<Lock> {
  const folder = `${path}.lock`;
  const name = randomUUID();
  const draft = `${folder}-${name}`;
  const self = identifySelf();
  for (let round = 1;; round++) {
    try {
      await mkdir(draft);
      await writeFile(join(draft, name), JSON.stringify({ version: 1, ...self }));
      await rename(draft, folder);
      return hold(folder, join(folder, name));
    } catch (error) {
      await rm(draft, { recursive: true, force: true });
      const isTaken = ["ENOTEMPTY", "EEXIST", "EPERM"].includes(codeOf(error) ?? "");
      if (!isTaken || round === MAX_ROUNDS) throw error;
    }
    for (const other of await readdir(folder).catch(() => [])) {
      const holder = await findHolder(join(folder, other), self, staleAfterMs);
      if (holder) {
        throw new Error(
          `Cannot open the audit file ${path}: ${holder} is writing to it, and a file takes one ` +
            `writer. To read it, pass readOnly. To prune or erase, have that writer do it. For many ` +
            `writers, use openAuditPostgres.`,
        );
      }
      await rm(join(folder, other), { force: true });
    }
    // Windows does not rename onto an empty folder. This fails, rightly, once a rival has won.
    await rmdir(folder).catch(() => {});
  }
}

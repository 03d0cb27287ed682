import { readFile, stat } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "../causes.ts";
import { isRunning, type ProcessIdentity } from "./process-identity.ts";

/** How often a writer touches its claim. */
export const HEARTBEAT_MS = 500;

const LOOK_MS = 100;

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
  try {
    const claim = JSON.parse(text);
    return claim.version === 1 ? claim : undefined;
  } catch {
    // A power cut can leave it empty.
    return undefined;
  }
}

/** Who holds a claim, in words, or `undefined` if its maker is gone. */
export async function findHolder(
  claim: string,
  self: ProcessIdentity,
  staleAfterMs: number,
): Promise<string | undefined> {
  try {
    const other = parseClaim(await readFile(claim, "utf8"));
    const running = other && isRunning(other, self);
    if (!(running ?? await hasHeartbeat(claim, staleAfterMs))) return undefined;
    if (!other) return "another process";
    if (running && other.pid === self.pid) return "another store in this process";
    return `process ${other.pid}${other.host ? ` on ${other.host}` : ""}`;
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

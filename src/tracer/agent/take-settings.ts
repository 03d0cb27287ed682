import { readFileSync, rmSync } from "node:fs";
import process from "node:process";
import { isMainThread } from "node:worker_threads";
import { type Settings, SETTINGS_VARIABLE } from "../settings.ts";

/**
 * Takes the command's settings and wipes their tracks, so that the program sees the environment and
 * flags that it would have had. A worker or child that loads the agent again finds nothing.
 */
export function takeSettings(): Settings | undefined {
  const path = isMainThread && process.env[SETTINGS_VARIABLE];
  if (!path) return undefined;
  delete process.env[SETTINGS_VARIABLE];
  let settings: Settings;
  try {
    settings = JSON.parse(readFileSync(path, "utf8"));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
  rmSync(path);
  const { addedFlags } = settings;
  const at = process.execArgv.join("\0").endsWith(addedFlags.join("\0")) ? -addedFlags.length : 0;
  if (at) process.execArgv.splice(at);
  return settings;
}

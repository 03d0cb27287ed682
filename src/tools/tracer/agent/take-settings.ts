import { readFileSync, rmSync } from "node:fs";
import process from "node:process";
import { type Settings, SETTINGS_VARIABLE } from "../settings.ts";

/** Set once a thread is traced, so that a second copy of the agent leaves it alone. */
const TAKEN = Symbol.for("callweave.tracer");

/**
 * Takes the command's settings. For a script, it also removes their file, variable and flags, so that the program sees
 * the environment and flags that it would have had, and a worker or child finds nothing.
 */
export function takeSettings(): Settings | undefined {
  if (TAKEN in globalThis) return undefined;
  const path = process.env[SETTINGS_VARIABLE];
  if (!path) return undefined;
  let settings: Settings;
  try {
    settings = JSON.parse(readFileSync(path, "utf8"));
  } catch (error) {
    // This process was started after the command had ended.
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
  Object.defineProperty(globalThis, TAKEN, { value: true });
  if (settings.isCommand) return settings;
  delete process.env[SETTINGS_VARIABLE];
  rmSync(path);
  const { addedFlags } = settings;
  const at = process.execArgv.join("\0").endsWith(addedFlags.join("\0")) ? -addedFlags.length : 0;
  if (at) process.execArgv.splice(at);
  return settings;
}

import { realpathSync } from "node:fs";

/** What `work` gives, or nothing where the disk or the runtime's permissions refuse it. */
export function orNothing<Value>(work: () => Value): Value | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

export const realPath = (path: string): string => orNothing(() => realpathSync(path)) ?? path;

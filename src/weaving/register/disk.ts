import { realpathSync } from "node:fs";

/** The result of `work`, or `undefined` if a file is missing or a permission is denied. */
export function orNothing<Value>(work: () => Value): Value | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

export const realPath = (path: string): string => orNothing(() => realpathSync(path)) ?? path;

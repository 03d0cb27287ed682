/** Whether `version` has reached the minor release that `firsts` gives for its line, or is past all lines. */
function hasReached(version: string, firsts: Record<number, number>): boolean {
  const [major = 0, minor = 0] = version.split(".").map(Number);
  return major > Math.max(...Object.keys(firsts).map(Number)) ||
    minor >= (firsts[major] ?? Infinity);
}

export const hasLoaderHooks = (version: string): boolean => hasReached(version, { 20: 6 });

/** In earlier releases, `registerHooks` breaks CommonJS when another loader uses `register`. */
export const hasSoundSyncHooks = (version: string): boolean =>
  hasReached(version, { 22: 23, 24: 12, 25: 2 });

/** After Node 20, the thread that `register` starts fails on an ES module in `--require`. */
export const canRequireAgent = (version: string): boolean =>
  version.startsWith("20.") ? hasReached(version, { 20: 19 }) : hasSoundSyncHooks(version);

/** Node 20 shows no hook what a required ES module imports, so there the question does not arise. */
export const canSelfImportInRequire = (version: string): boolean =>
  hasReached(version, { 20: 0, 24: 12, 25: 2 });

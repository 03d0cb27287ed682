/** Whether `version` has reached the minor release that `firsts` gives for its line, or is past all lines. */
function hasReached(version: string, firsts: Record<number, number>): boolean {
  const [major = 0, minor = 0] = version.split(".").map(Number);
  return major > Math.max(...Object.keys(firsts).map(Number)) ||
    minor >= (firsts[major] ?? Infinity);
}

export const hasLoaderHooks = (node: string): boolean => hasReached(node, { 20: 6 });

/** In earlier releases, `registerHooks` breaks CommonJS when another loader uses `register`. */
export const hasSoundSyncHooks = (node: string): boolean =>
  hasReached(node, { 22: 23, 24: 12, 25: 2 });

/** Earlier, a plugin cannot decline a file, and what it gives is always run as an ES module. */
export const hasSoundPlugins = (bun: string): boolean => hasReached(bun, { 1: 5 });

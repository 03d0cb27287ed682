import type { SnapshotOptions } from "./mod.ts";

/** The options of `snapshot`, which logs, audit records and traces take among their own. */
export const maskingNames: readonly string[] = [
  "redact",
  "maxDepth",
  "maxEntries",
  "maxStringLength",
  "maxTotalLength",
];

export function pickMasking(options: SnapshotOptions): SnapshotOptions {
  return Object.fromEntries(
    Object.entries(options).filter(([name]) => maskingNames.includes(name)),
  );
}

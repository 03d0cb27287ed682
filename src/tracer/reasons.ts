/** Why something was not traced: the code in the file, and the words for people. */
const reasons = {
  "function": "plain functions",
  "frozen": "frozen methods",
  "accessor": "getters and setters",
  "private": "#private methods",
  "field": "functions in instance fields",
  "proxy": "proxies",
  "built-in": "objects of the runtime",
  "unset": "exports with no value after loading",
  "too-large": "objects too large to search",
  "unreadable": "exports that could not be examined",
  "other-thread": "other processes and threads",
  "not-loaded": "files not seen to load",
} as const;

export type Reason = keyof typeof reasons;

/** A code from a later release is shown as it is. */
export const describeReason = (reason: string): string =>
  Object.hasOwn(reasons, reason) ? reasons[reason as Reason] : reason;

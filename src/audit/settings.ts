import { optionChecker } from "../options/mod.ts";
import { createSigners, type Signers } from "./signer.ts";
import type { AuditStoreOptions } from "./store.ts";

/** The options that every store takes, checked. */
export interface Settings {
  readonly signers: Signers;
  readonly maxPendingBytes: number;
}

/** `more` names the options that are the store's own. */
export function readSettings(action: string, options: AuditStoreOptions, more: string[]): Settings {
  const check = optionChecker(action);
  check.keys("options", options, ["key", "maxPendingBytes", ...more]);
  const { key, maxPendingBytes = 64 * 2 ** 20 } = options;
  check.count("maxPendingBytes", maxPendingBytes);
  return { signers: createSigners(action, key), maxPendingBytes };
}

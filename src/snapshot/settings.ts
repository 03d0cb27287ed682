import { maskingNames } from "./masking.ts";
import { optionChecker } from "../options/mod.ts";
import { type Redaction, redactionFor } from "./redaction/redaction.ts";

/** What to mask beyond the usual secrets, and where to cut. */
export interface SnapshotOptions {
  /**
   * More to mask, at any depth: keys in any spelling (`"iban"`), dotted paths
   * (`"cards.*.number"`), and RegExps that are tested on keys.
   */
  readonly redact?: readonly (string | RegExp)[];
  /** Levels of nested objects. Default: 8. */
  readonly maxDepth?: number;
  /** Entries of one array, object, Map or Set. Default: 100. */
  readonly maxEntries?: number;
  /** Characters of one string. Default: 4,096. */
  readonly maxStringLength?: number;
  /** Characters of the whole snapshot as JSON, roughly. Default: 65,536. */
  readonly maxTotalLength?: number;
}

export interface Settings extends Required<Omit<SnapshotOptions, "redact">> {
  readonly redaction: Redaction;
}

const check = /* @__PURE__ */ optionChecker("take a snapshot");

export function settingsFor(options: SnapshotOptions = {}): Settings {
  check.keys("options", options, maskingNames);
  return {
    redaction: redactionFor(options.redact),
    maxDepth: limit("maxDepth", options.maxDepth, 8),
    maxEntries: limit("maxEntries", options.maxEntries, 100),
    maxStringLength: limit("maxStringLength", options.maxStringLength, 4096),
    maxTotalLength: limit("maxTotalLength", options.maxTotalLength, 65_536),
  };
}

function limit(name: string, value: number | undefined, standard: number): number {
  check.limit(name, value, 0);
  return value ?? standard;
}

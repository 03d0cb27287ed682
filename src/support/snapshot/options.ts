import * as v from "valibot";
import { check, limit, optionsOf } from "../options/mod.ts";
import { type Redaction, redactionFor, type RedactRule } from "./redaction.ts";

/**
 * What to mask beyond the defaults, and where to cut. Each limit is a whole number or `Infinity`.
 *
 * @remarks Keys are always cut at 256 characters, and BigInts at 1,024 bits.
 *
 * The limits bound the work too, except for listing an object's keys and for your own code: a
 * `toJSON`, a proxy's trap, a step of a Map or Set subclass's iterator, a getter for an error's
 * `message` or a stream's `url`, and a RegExp in `redact`.
 */
export interface SnapshotOptions {
  /** More to mask, as a list of {@link RedactRule}. */
  readonly redact?: readonly RedactRule[];
  /** Levels of nested objects. Default: 8. */
  readonly maxDepth?: number;
  /** Entries of one array, object, Map or Set. Default: 100. */
  readonly maxEntries?: number;
  /** Characters of one string. Default: 4,096. */
  readonly maxStringLength?: number;
  /**
   * Approximate characters of the whole snapshot as JSON. Default: 65,536.
   *
   * @remarks It is counted before escaping. Cut marks and a last short string may exceed it.
   */
  readonly maxTotalLength?: number;
}

export interface Settings extends Required<Omit<SnapshotOptions, "redact">> {
  readonly redaction: Redaction;
}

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

/** Fills in the defaults, and refuses wrong options. */
export function settingsFor(options: SnapshotOptions = {}): Settings {
  if (!isPlainlyRight(options)) checkOptions(options);
  return {
    redaction: redactionFor(options.redact),
    maxDepth: options.maxDepth ?? 8,
    maxEntries: options.maxEntries ?? 100,
    maxStringLength: options.maxStringLength ?? 4096,
    maxTotalLength: options.maxTotalLength ?? 65_536,
  };
}

export function isSame(first: Settings, second: Settings): boolean {
  return first === second ||
    first.redaction === second.redaction && first.maxDepth === second.maxDepth &&
      first.maxEntries === second.maxEntries && first.maxStringLength === second.maxStringLength &&
      first.maxTotalLength === second.maxTotalLength;
}

/** `settings`, with no limit below its default. */
export function atLeastDefault(settings: Settings): Settings {
  const standard = settingsFor();
  return {
    redaction: settings.redaction,
    maxDepth: Math.max(settings.maxDepth, standard.maxDepth),
    maxEntries: Math.max(settings.maxEntries, standard.maxEntries),
    maxStringLength: Math.max(settings.maxStringLength, standard.maxStringLength),
    maxTotalLength: Math.max(settings.maxTotalLength, standard.maxTotalLength),
  };
}

/** Spares the usual options the schema, which costs more than a small snapshot does. */
function isPlainlyRight(options: SnapshotOptions): boolean {
  if (!options || Object.getPrototypeOf(options) !== Object.prototype) return false;
  for (const name in options) {
    const value: unknown = options[name as keyof SnapshotOptions];
    if (value === undefined || name === "redact") continue;
    const isLimit = typeof value === "number" && value >= 0 && Math.floor(value) === value;
    if (!isLimit || !maskingNames.includes(name)) return false;
  }
  return true;
}

function checkOptions(options: unknown): void {
  const limits = v.entriesFromList(maskingNames, v.optional(limit(0)));
  // `redact` is checked as it is compiled, once for each list.
  check("take a snapshot", optionsOf({ ...limits, redact: v.unknown() }), options);
}

// Reads the settings of a tslog logger, whether `tslogger` or the user made it. The logger is known
// by its shape, so that `callweave/log` does not load tslog. Tested with tslog 4.11 and 5.1.

/** The public `settings` of a logger, as far as they matter here. */
interface Settings {
  readonly type?: string;
  readonly minLevel: number;
  readonly attachedTransports?: readonly unknown[];
  // Version 5.
  readonly mask?: {
    readonly keys?: readonly unknown[];
    readonly paths?: readonly unknown[];
    readonly regex?: readonly RegExp[];
  };
  readonly middleware?: readonly unknown[];
  // Version 4.
  readonly maskValuesOfKeys?: readonly unknown[];
  readonly maskValuesRegEx?: readonly RegExp[];
  readonly overwrite?: { readonly mask?: unknown; readonly formatLogObj?: unknown };
}

/** A tslog logger. Its settings can change at any time, so they are read for each line. */
export interface Tslog {
  readonly settings: Settings;
}

/** What a logger masks by itself. */
export interface Masking {
  /** In lower case. `"*"` is any key. */
  readonly keys: readonly string[];
  readonly patterns: readonly RegExp[];
}

const levelIds = { trace: 1, debug: 2, info: 3, warn: 4, error: 5, fatal: 6 };

export function isTslog(logger: object): logger is Tslog {
  return "getSubLogger" in logger &&
    typeof (logger as Partial<Tslog>).settings?.minLevel === "number";
}

/** Version 4 has no `isLevelEnabled`, and that of version 5 searches the custom levels each time. */
export function watchTslogLevel(logger: Tslog, level: keyof typeof levelIds): () => boolean {
  const id = levelIds[level];
  return () => id >= logger.settings.minLevel;
}

/**
 * A pretty tslog would spread fields over dozens of lines, so it gets one line of text instead,
 * unless it has a transport or masking that needs the fields.
 */
export function tslogTakesText(logger: Tslog): boolean {
  const { type, attachedTransports } = logger.settings;
  if (type !== "pretty" || attachedTransports?.length) return false;
  const { keys, patterns } = tslogMasking(logger);
  return !keys.length && !patterns.length;
}

export function tslogMasking({ settings }: Tslog): Masking {
  const { mask, middleware, maskValuesOfKeys = [], maskValuesRegEx, overwrite } = settings;
  // The user's own code may mask anything.
  const hasCode = middleware?.length || overwrite?.mask || overwrite?.formatLogObj;
  const keys = [
    ...hasCode ? ["*"] : [],
    ...mask?.keys ?? [],
    ...(mask?.paths ?? []).map((path) => String(path).split(".").at(-1)),
    // Version 4 masks this key by default, and a snapshot masks it already.
    ...maskValuesOfKeys.filter((key) => key !== "password"),
  ];
  return {
    keys: keys.map((key) => String(key).toLowerCase()),
    patterns: mask?.regex ?? maskValuesRegEx ?? [],
  };
}

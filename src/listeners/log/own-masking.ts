// A logger's own masking works on fields. This keeps it from being bypassed where a value reaches the
// logger as text: in the one line that a pretty tslog gets, and in the lines of a call history.
// Settings are read for each line, since they can change at any time.
import { chainOf } from "../../core/values.ts";
import type { Json } from "../../support/snapshot/mod.ts";
import type { Logger } from "./logger.ts";

export interface TslogSettings {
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

interface Masking {
  /** In lower case. `"*"` is any key. */
  readonly keys: string[];
  readonly patterns: readonly RegExp[];
}

export function tslogSettingsOf(logger: Logger): TslogSettings | undefined {
  const { settings } = logger as { settings?: TslogSettings };
  return typeof settings?.minLevel === "number" && "getSubLogger" in logger ? settings : undefined;
}

/** Whether a tslog logger may mask something that a snapshot shows. */
export function hasOwnMasking(settings: TslogSettings): boolean {
  const { keys, patterns } = maskingOf(settings);
  return keys.length > 0 || patterns.length > 0;
}

function maskingOf(settings: TslogSettings): Masking {
  const { mask, middleware, maskValuesOfKeys = [], maskValuesRegEx, overwrite } = settings;
  // There is no telling what the user's own code would mask.
  const hasCode = middleware?.length || overwrite?.mask || overwrite?.formatLogObj;
  const keys = [
    ...hasCode ? ["*"] : [],
    ...mask?.keys ?? [],
    ...(mask?.paths ?? []).map((path) => String(path).split(".").at(-1)),
    // Every logger of version 4 has this key unless told otherwise, and a snapshot masks it already.
    ...maskValuesOfKeys.filter((key) => key !== "password"),
  ];
  return {
    keys: keys.map((key) => String(key).toLowerCase()),
    patterns: mask?.regex ?? maskValuesRegEx ?? [],
  };
}

/** `args` with at least that masked which `logger` would mask in the field of that name. */
export function maskAsLogger(logger: Logger, args: Json): Json {
  const settings = tslogSettingsOf(logger);
  if (settings) {
    const masking = maskingOf(settings);
    return masking.keys.includes("args") ? "***" : withMasking(args, masking);
  }
  // pino exports these symbols for integrations. They are found by name, so that it need not be loaded.
  const redact = memberNamed(memberNamed(logger, "pino.stringifiers"), "pino.redactFmt");
  return typeof redact === "function" ? JSON.parse(redact({ args })).args ?? "***" : args;
}

function withMasking(json: Json, masking: Masking): Json {
  const { keys, patterns } = masking;
  if (typeof json === "string") {
    return patterns.some((each) => json.search(each) >= 0) ? "***" : json;
  }
  if (typeof json !== "object" || json === null) return json;
  const entries = Object.entries(json).map(([key, value]): [string, Json] => [
    key,
    keys.includes("*") || keys.includes(key.toLowerCase()) ? "***" : withMasking(value, masking),
  ]);
  return Array.isArray(json) ? entries.map(([, value]) => value) : Object.fromEntries(entries);
}

function memberNamed(object: unknown, description: string): unknown {
  const symbol = chainOf(Object(object)).flatMap(Object.getOwnPropertySymbols)
    .find((each) => each.description === description);
  return symbol && (object as Record<symbol, unknown>)[symbol];
}

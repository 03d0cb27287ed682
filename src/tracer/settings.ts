/** Holds the path of the settings file, until the agent has read it. */
export const SETTINGS_VARIABLE = "CALLWEAVE_TRACE_SETTINGS";

/** What the command tells its agent inside the program's process. */
export interface Settings {
  /** The real path of the trace file, which has its header already. */
  readonly out: string;
  /** The header's time, in milliseconds since the epoch. */
  readonly startedAt: number;
  /** The name to show for each included file, by real path. */
  readonly files: Record<string, string>;
  readonly redact: string[];
  /** Flags that the command added, and that the program's own children must not inherit. */
  readonly addedFlags: string[];
  /** Where the command finds each package that the agent imports, on Deno. */
  readonly packages?: Record<string, string>;
}

/** The URL of a file of this folder, from the sources and from the compiled package alike. */
export function ownModule(path: string): URL {
  return new URL(path + (import.meta.url.endsWith(".ts") ? ".ts" : ".js"), import.meta.url);
}

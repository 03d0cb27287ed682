import type { Selection } from "../../weaving/register/internal.ts";

/** Holds the path of the settings file. */
export const SETTINGS_VARIABLE = "CALLWEAVE_TRACE_SETTINGS";

/** What the command tells its agent inside each of the program's threads. */
export interface Settings {
  /** The real path of the trace file, which has its header already. */
  readonly out: string;
  /** A temporary folder, which lasts as long as the command. */
  readonly folder: string;
  readonly maxBytes: number;
  /** The header's time, in milliseconds since the epoch. */
  readonly startedAt: number;
  readonly selection: Selection;
  readonly hasValues: boolean;
  readonly redact: string[];
  /** Whether a whole command is traced, with all that it starts, and not one script. */
  readonly isCommand: boolean;
  /** Flags that the command added, and that the script's own children must not inherit. */
  readonly addedFlags: string[];
  /** Where the command finds each package that the agent imports, on Deno. */
  readonly packages?: Record<string, string>;
}

import { existsSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { findIncluded, isSourceFile } from "../../weaving/register/internal.ts";
import { snapshot, type SnapshotOptions } from "../../support/snapshot/mod.ts";
import { createOutput } from "../../support/text-files/mod.ts";
import { closeTrace, type Tally } from "./close-trace.ts";
import { FORMAT, lineOf, VERSION } from "./format.ts";
import { type Launch, launchCommand, launchScript } from "./launch.ts";
import { runChild } from "./run-child.ts";
import { type Settings, SETTINGS_VARIABLE } from "./settings.ts";

/** What to run, and which of its calls to record where. */
export interface TraceJob
  extends Pick<Settings, "out" | "maxBytes" | "hasValues" | "redact" | "isCommand"> {
  /** The script or the command, and its arguments. */
  readonly words: string[];
  readonly include: string[];
  readonly exclude: string[];
  readonly runtime: string | undefined;
  readonly runtimeFlags: string[];
}

/** Is told how the trace ended, at once: death by the program's signal may follow. */
export interface TraceReporter {
  closed(tally: Tally): void;
  cutOff(error: Error): void;
}

/** Gives the program's exit code. All that can be refused is refused before `out` is touched. */
export async function traceProgram(job: TraceJob, reporter: TraceReporter): Promise<number> {
  const { out, maxBytes, hasValues, redact, include, exclude } = job;
  const { runtime, command, args, env, ...forAgent } = launchOf(job);
  if (isSourceFile(out)) {
    throw new Error(`Cannot write to ${out}: that is the name of a program, not of a trace.`);
  }
  const program = titleOf(job, { redact });
  const root = realpathSync(".");
  const files = findIncluded({ root, include, exclude }, "--");

  const file = await createOutput(out, "a trace", new RegExp(`^\\W*"format": ?"${FORMAT}"`));
  const folder = mkdtempSync(join(tmpdir(), "callweave-"));
  const startedAt = Date.now();
  const time = new Date(startedAt).toISOString();
  const values = hasValues ? undefined : false;
  await file.appendFile(
    lineOf({ format: FORMAT, version: VERSION, time, runtime, program, values }),
  );
  const settings: Settings = {
    out: realpathSync(out),
    folder,
    maxBytes,
    startedAt,
    selection: { root, include, exclude, files },
    hasValues,
    redact,
    ...forAgent,
  };
  const settingsPath = join(folder, "settings.json");
  writeFileSync(settingsPath, JSON.stringify(settings));

  return runChild(
    command,
    args,
    { ...process.env, ...env, [SETTINGS_VARIABLE]: settingsPath },
    async ({ code, signal }) => {
      try {
        rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
        const end = { type: "end", atMs: Date.now() - startedAt, code, signal } as const;
        reporter.closed(await closeTrace(file, Object.values(files), end));
      } catch (error) {
        reporter.cutOff(error as Error);
      } finally {
        await file.close();
      }
    },
  );
}

function launchOf({ words, isCommand, runtime, runtimeFlags }: TraceJob): Launch {
  if (isCommand) return launchCommand(words);
  const [script = ""] = words;
  if ([script, `${script}.js`].some(existsSync)) return launchScript(words, runtime, runtimeFlags);
  throw new Error(
    `Cannot run ${script}: there is no such file. Name a script, or put -- before a whole command.`,
  );
}

/** A command goes by its first words. What follows an option is left out, as it may be a secret. */
function titleOf({ words, isCommand }: TraceJob, masking: SnapshotOptions): string {
  const shown = snapshot(words.slice(0, 3), masking) as string[];
  if (!isCommand) return words[0]!;
  const firstOption = words.findIndex((word) => word.startsWith("-"));
  return shown.slice(0, firstOption < 0 ? undefined : firstOption + 1).join(" ").replace(
    /=.*/s,
    "",
  );
}

import { existsSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { snapshot } from "../snapshot/mod.ts";
import { createOutput } from "../text-files/mod.ts";
import { closeTrace, type Tally } from "./close-trace.ts";
import { FORMAT, lineOf } from "./format.ts";
import { findIncluded, isSourceFile } from "./included-files.ts";
import { runChild } from "./run-child.ts";
import { chooseRuntime } from "./runtime.ts";
import { type Settings, SETTINGS_VARIABLE } from "./settings.ts";

/** What to run, and which of its calls to record where. */
export interface TraceJob {
  readonly program: string;
  readonly args: string[];
  readonly include: string[];
  readonly exclude: string[];
  readonly redact: string[];
  readonly runtime: string | undefined;
  readonly runtimeFlags: string[];
  readonly out: string;
}

/** Is told how the trace ended, at once: death by the program's signal may follow. */
export interface TraceReporter {
  closed(tally: Tally): void;
  cutOff(error: Error): void;
}

/** Gives the program's exit code. All that can be refused is refused before `out` is touched. */
export async function traceProgram(job: TraceJob, reporter: TraceReporter): Promise<number> {
  const { program, out, redact } = job;
  if (![program, `${program}.js`].some(existsSync)) {
    throw new Error(
      `Cannot run ${program}: there is no such file. Name the script, without node, deno or bun.`,
    );
  }
  if (isSourceFile(out)) {
    throw new Error(`Cannot write to ${out}: that is the name of a program, not of a trace.`);
  }
  snapshot(null, { redact });
  const files = findIncluded(job.include, job.exclude, process.cwd());
  const { title, command, flags, addedFlags, packages } = chooseRuntime(
    job.runtime,
    job.runtimeFlags,
  );

  const file = await createOutput(out, "a trace", new RegExp(`^\\W*"format": ?"${FORMAT}"`));
  const folder = mkdtempSync(join(tmpdir(), "callweave-"));
  const startedAt = Date.now();
  const time = new Date(startedAt).toISOString();
  await file.appendFile(
    lineOf({ format: FORMAT, version: 1, time, runtime: title, program }),
  );
  const settings: Settings = {
    out: realpathSync(out),
    startedAt,
    files,
    redact,
    addedFlags,
    packages,
  };
  const settingsPath = join(folder, "settings.json");
  writeFileSync(settingsPath, JSON.stringify(settings));

  const env = { ...process.env, [SETTINGS_VARIABLE]: settingsPath };
  const args = [...flags, ...addedFlags, program, ...job.args];
  return runChild(command, args, env, async ({ code, signal }) => {
    try {
      rmSync(folder, { recursive: true, force: true });
      const end = { type: "end", atMs: Date.now() - startedAt, code, signal } as const;
      reporter.closed(await closeTrace(file, Object.values(files), end));
    } catch (error) {
      reporter.cutOff(error as Error);
    } finally {
      await file.close();
    }
  });
}

import { existsSync, mkdtempSync, realpathSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { snapshot } from "../snapshot/mod.ts";
import { printable } from "../snapshot/internal.ts";
import {
  chooseRuntime,
  closeTrace,
  findIncluded,
  FORMAT,
  isSourceFile,
  lineOf,
  runChild,
  type Settings,
  SETTINGS_VARIABLE,
  summarize,
  VERSION,
} from "../tracer/mod.ts";
import { help, readOptions } from "./trace-options.ts";
import { createOutput } from "../text-files/mod.ts";

/** `callweave trace`. All that can be refused is refused before the output file is touched. */
export async function run(words: string[]): Promise<number> {
  const options = readOptions(words);
  if (!options) {
    console.log(help);
    return 0;
  }
  const { program, out, redact } = options;
  if (![program, `${program}.js`].some(existsSync)) {
    throw new Error(
      `Cannot run ${program}: there is no such file. Name the script, without node, deno or bun.`,
    );
  }
  if (isSourceFile(out)) {
    throw new Error(`Cannot write to ${out}: that is the name of a program, not of a trace.`);
  }
  snapshot(null, { redact });
  const files = findIncluded(options.include, options.exclude, process.cwd());
  const { title, command, flags, addedFlags } = chooseRuntime(
    options.runtime,
    options.runtimeFlags,
  );

  const file = await createOutput(out, "a trace", new RegExp(`^\\W*"format": ?"${FORMAT}"`));
  const folder = mkdtempSync(join(tmpdir(), "callweave-"));
  const startedAt = Date.now();
  const time = new Date(startedAt).toISOString();
  await file.appendFile(
    lineOf({ format: FORMAT, version: VERSION, time, runtime: title, program }),
  );
  const packages = title.startsWith("deno")
    ? { mitt: import.meta.resolve("mitt"), valibot: import.meta.resolve("valibot") }
    : undefined;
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
  const args = [...flags, ...addedFlags, program, ...options.args];
  return runChild(command, args, env, async ({ code, signal }) => {
    try {
      rmSync(folder, { recursive: true, force: true });
      const end = { type: "end", atMs: Date.now() - startedAt, code, signal } as const;
      tell(summarize(await closeTrace(file, Object.values(files), end), out));
    } catch (error) {
      tell(printable(`callweave: ${out} is cut off: ${(error as Error).message}`) + "\n");
    } finally {
      await file.close();
    }
  });
}

/** Written at once, since death by the program's signal may follow. */
function tell(text: string): void {
  try {
    writeSync(2, text);
  } catch {
    // A closed terminal must not change the exit code.
  }
}

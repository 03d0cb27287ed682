import { subscribe } from "node:diagnostics_channel";
import process from "node:process";
import vm from "node:vm";
import {
  type FileReport,
  type FileWeaver,
  hookLoaders,
} from "../../../weaving/register/internal.ts";
import { sharedRuntime, watch } from "../../../weaving/weave/internal.ts";
import type { Reason } from "../format.ts";
import type { Settings } from "../settings.ts";
import { Recorder } from "./recorder.ts";
import { Writer } from "./writer.ts";

/** Sets up tracing in one of the program's threads. It adds no signal handler and keeps nothing alive. */
export function start(settings: Settings): void {
  const writer = new Writer(settings);
  const untraced = (reason: Reason, name: string, file?: string): void =>
    writer.writeOnce({ type: "untraced", reason, name, file });

  function onFile({ files, problem }: FileReport): void {
    for (const file of files) writer.writeOnce({ type: "module", file });
    if (problem) untraced("unparsed", `${files[0]} (${problem})`);
  }

  const { skipped, onSkipped } = sharedRuntime();
  onSkipped.add(() => {
    for (const { fn } of skipped) {
      untraced("skipped", `${fn.name} (${fn.skipped})`, `${fn.path}:${fn.line}`);
    }
  });

  const recorder = new Recorder(writer, settings);
  watch(recorder);
  hookVitest(hookLoaders({ ...settings.selection, watch: true }, onFile));
  process.on("exit", () => {
    recorder.finish();
    writer.finish();
  });

  // A loader's own threads and compilers start while modules load, before any call is made.
  const notice = (name: string) => () => recorder.hasBegun && untraced("other-thread", name);
  if (!settings.isCommand) subscribe("child_process", notice("child process"));
  const skipsWorkers = !settings.isCommand || process.versions.bun || process.versions.deno;
  if (skipsWorkers) subscribe("worker_threads", notice("worker"));
}

/** Vitest compiles modules itself, and runs each inside a function of its own, where no load hook sees. */
function hookVitest(weaver: FileWeaver): void {
  const run = vm.runInThisContext;
  vm.runInThisContext = function runInThisContext(code, options) {
    const path = typeof options === "object" && options?.filename?.replace(/\?.*/, "");
    const [, opening, body] =
      path && /^('use strict';async \([^)]*\)=>\{\{)(.*)\n\}\}$/s.exec(code) || [];
    return run(path && body ? `${opening}${weaver.weave(body, path)}\n}}` : code, options);
  };
}

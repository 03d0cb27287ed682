import { subscribe } from "node:diagnostics_channel";
import process from "node:process";
import type { Settings } from "../settings.ts";
import { AGENT } from "../source/instrument.ts";
import { createAgent } from "./agent.ts";
import { hookLoaders } from "./loaders.ts";
import { createRecorder } from "./recorder.ts";
import { openWriter } from "./writer.ts";

/** Sets up tracing in the program's process. It adds no signal handler and keeps nothing alive. */
export function start(settings: Settings): void {
  const writer = openWriter(settings.out);
  const agent = createAgent(createRecorder(writer, settings), writer);
  Object.defineProperty(globalThis, AGENT, { value: agent });
  hookLoaders(settings, agent, writer);
  // A loader's own threads and compilers start while modules load, before any export is seen.
  const notice = (name: string) => () => agent.hasBegun() && writer.untraced("other-thread", name);
  subscribe("child_process", notice("child process"));
  subscribe("worker_threads", notice("worker"));
  process.on("exit", () => {
    agent.finish();
    writer.reportLosses();
  });
}

// The hooks for `module.register`, which runs them on a thread of their own.
import type { MessagePort } from "node:worker_threads";
import { createFileWeaver, type FileWeaver, type Settings } from "./file-weaver.ts";
import { type Loaded, type LoadHook, weaveLoaded } from "./load-hook.ts";

interface Start {
  readonly settings: Settings;
  readonly port: MessagePort;
}

// Each `register` initializes this one module again, and adds its `load` to the chain again.
const weavers: FileWeaver[] = [];

export function initialize(start: Start | undefined): void {
  if (!start) return;
  const { settings, port } = start;
  weavers.push(createFileWeaver(settings, (report) => port.postMessage(report)));
}

export const load: LoadHook<Promise<Loaded>> = async (url, context, next) =>
  weavers.reduce(
    (loaded, weaver) => weaveLoaded(weaver, url, context, loaded),
    await next(url, context),
  );

// The hooks for `module.register`, which runs them on a thread of their own.
import type { Settings } from "../settings.ts";
import { admitter, instrumentForNode, type NodeHost } from "./load-hook.ts";
import type { Hook, Loaded } from "./module-api.ts";
import { openWriter } from "./writer.ts";

export { resolveSelf as resolve } from "./load-hook.ts";

let host: NodeHost;

export function initialize(
  { settings, requiring }: { settings: Settings; requiring: Int32Array },
): void {
  host = { admit: admitter(settings, openWriter(settings.out)), requiring, isThread: true };
}

export const load: Hook<Promise<Loaded>> = async (url, context, next) =>
  instrumentForNode(host, url, context, await next(url, context));

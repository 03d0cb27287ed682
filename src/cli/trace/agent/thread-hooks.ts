// The hooks for `module.register`, which runs them on a thread of their own.
import type { Settings } from "../settings.ts";
import { type Admit, admitter, instrumentLoaded } from "./load-hook.ts";
import type { Hook, Loaded } from "./module-api.ts";
import { openWriter } from "./writer.ts";

export { resolveSelf as resolve } from "./load-hook.ts";

let admit: Admit;

export function initialize(settings: Settings): void {
  admit = admitter(settings, openWriter(settings.out));
}

export const load: Hook<Promise<Loaded>> = async (url, context, next) =>
  instrumentLoaded(admit, url, context, await next(url, context), "node-thread");

// What this subject offers to those above it. None of it is public.
export type { WovenFunction } from "../rewriter/internal.ts";
export { standInFor } from "./identity.ts";
export { type IncludedFiles, sharedRuntime, watch } from "./runtime.ts";
export type { Watcher } from "./watching.ts";

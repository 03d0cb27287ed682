// What this subject offers to those above it. None of it is public.
export {
  createFileWeaver,
  type FileReport,
  type FileWeaver,
  type Settings,
} from "./file-weaver.ts";
export { realPath } from "./disk.ts";
export { hookLoaders } from "./hooks.ts";
export { functionsIn } from "./included.ts";
export { fileEntries, type WeaveFilesOptions } from "./options.ts";
export { findComponents, findIncluded, isSourceFile, type Selection } from "./selection.ts";
export { withInlineMap } from "./source-map.ts";
export { hasLoaderHooks, hasSoundSyncHooks } from "./versions.ts";

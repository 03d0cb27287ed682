// Rewrites a module so that its functions can take advice. None of it is public.
export type { WovenFunction } from "./format.ts";
export type { Locate, OriginalPlace } from "./naming.ts";
export {
  isRewritten,
  optOutsIn,
  rewrite,
  type RewriteOptions,
  type Rewritten,
  type SourceMap,
} from "./rewrite.ts";
export { staticImportsOf } from "./parse.ts";

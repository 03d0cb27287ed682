/**
 * Bundler plugins that rewrite modules for `callweave/weave`. Each takes `WeaveFilesOptions`. Names
 * survive minifying.
 *
 * @module
 */
export type { WeaveFilesOptions } from "../register/internal.ts";
export { esbuild, type EsbuildPlugin } from "./esbuild.ts";
export { rollup, type RollupPlugin, vite, type VitePlugin } from "./rollup.ts";
export { webpack, type WebpackPlugin } from "./webpack.ts";

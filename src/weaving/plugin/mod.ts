/**
 * Rewrites modules as a bundler builds them, so that `callweave/weave` can advise their functions.
 * Names come from the source, and so survive minifying.
 *
 * @module
 */
export type { WeaveFilesOptions } from "../register/internal.ts";
export { esbuild, type EsbuildPlugin } from "./esbuild.ts";
export { rollup, type RollupPlugin, vite, type VitePlugin } from "./rollup.ts";
export { webpack, type WebpackPlugin } from "./webpack.ts";

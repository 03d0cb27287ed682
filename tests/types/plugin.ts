// Each plugin has the type that its bundler asks for.
import { esbuild, rollup, vite, webpack } from "callweave/plugin";
import type { Plugin as EsbuildPlugin } from "esbuild";
import type { Plugin as RollupPlugin } from "rollup";
import type { Plugin as VitePlugin } from "vite";
import type { WebpackPluginInstance } from "webpack";

esbuild({ include: ["src"] }) satisfies EsbuildPlugin;
rollup({ include: "src" }) satisfies RollupPlugin;
vite({ include: ["src"], exclude: ["**/*.test.ts"] }) satisfies VitePlugin;
webpack({ include: ["src"], root: new URL("file:///app") }) satisfies WebpackPluginInstance;

// @ts-expect-error: there is no default for include
vite({});

// Runs the app twice: woven as it loads, and woven into a minified bundle.
import { execFileSync } from "node:child_process";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { esbuild } from "callweave/plugin";
import { build } from "esbuild";

const here = fileURLToPath(new URL(".", import.meta.url));
const bundle = fileURLToPath(new URL("../../.callweave/weave/bank.min.js", import.meta.url));

function node(...args: string[]): void {
  execFileSync(process.execPath, args, { stdio: "inherit" });
}

console.log("== Unbundled");
node("--import", "tsx", "--import", import.meta.resolve("./register.ts"), `${here}src/main.ts`);

console.log("\n== As a minified bundle");
await build({
  absWorkingDir: here,
  entryPoints: ["src/main.ts"],
  inject: ["./aspects.ts"],
  plugins: [esbuild({ include: ["src"] })],
  outfile: bundle,
  bundle: true,
  minify: true,
  sourcemap: true,
  format: "esm",
  platform: "node",
  // It loads its WebAssembly from its own folder.
  external: ["@electric-sql/pglite"],
  // The package has "sideEffects": false, which would drop the aspects.
  ignoreAnnotations: true,
});
node("--enable-source-maps", bundle);

// The argument is the URL of esbuild, which is not installed here.
import process from "node:process";
import { esbuild } from "callweave/plugin";

const { build, stop } = await import(process.argv[2]);
await build({
  entryPoints: ["shop.js"],
  inject: ["./advice.js"],
  plugins: [esbuild({ include: ["cart.js"] })],
  outfile: "shop.min.js",
  format: "esm",
  bundle: true,
  minify: true,
});
await stop();

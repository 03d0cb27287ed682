// The core's everyday functions, mitt included, must fit in 8,000 bytes in a browser.
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const LIMIT = 8000;

const { outputFiles: [bundle] } = await build({
  stdin: {
    contents: 'export { aspect, before, after, around, createBus, onCall } from "./mod.ts";',
    resolveDir: ".",
  },
  bundle: true,
  minify: true,
  format: "esm",
  platform: "browser",
  target: "es2022",
  write: false,
});
const size = gzipSync(bundle.contents, { level: 9 }).length;
console.log(`The core is ${size} bytes minified and gzipped; the limit is ${LIMIT}.`);
if (size > LIMIT) process.exit(1);

// What the core adds to a browser bundle, mitt included, minified and gzipped.
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

/** For the six everyday functions. docs/performance.md says why they miss it. */
const TARGET = 8000;
/** Until they meet the target, they must at least not grow past this. */
const LIMIT = 12_000;

async function sizeOf(names) {
  const { outputFiles: [bundle] } = await build({
    stdin: { contents: `export { ${names} } from "./mod.ts";`, resolveDir: "." },
    bundle: true,
    minify: true,
    format: "esm",
    platform: "browser",
    target: "es2022",
    write: false,
  });
  const size = gzipSync(bundle.contents, { level: 9 }).length;
  console.log(`${String(size).padStart(6)} bytes  ${names}`);
  return size;
}

await sizeOf("createBus");
await sizeOf("aspect, before, after, around");
const size = await sizeOf("aspect, before, after, around, createBus, onCall");
console.log(
  `The target of ${TARGET} is ${size <= TARGET ? "met" : "MISSED"}; the limit is ${LIMIT}.`,
);
if (size > LIMIT) process.exit(1);

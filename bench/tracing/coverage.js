// The share of named functions that ran, by V8's precise coverage of a plain run, that are in the
// trace: npm run build && node bench/tracing/coverage.js [package ...]
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { LEAST_UPPER_BOUND, originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import { programs } from "./programs.js";

const packages = fs.realpathSync("node_modules");
const cwd = fs.mkdtempSync(join(tmpdir(), "callweave-bench-"));
fs.symlinkSync(packages, join(cwd, "node_modules"));
const node = (args, env) =>
  execFileSync(process.execPath, args, { cwd, env: { ...process.env, ...env }, stdio: "pipe" })
    .toString();

/** V8 also lists initializers and implied constructors, which are no functions in the source. */
function functionsThatRan(folder, inside) {
  const [report] = fs.readdirSync(folder);
  return JSON.parse(fs.readFileSync(join(folder, report))).result.flatMap(({ url, functions }) => {
    const path = url.startsWith("file:") && fileURLToPath(url);
    if (!path || !path.startsWith(inside) || path.includes("node_modules", inside.length)) {
      return [];
    }
    const source = fs.readFileSync(path, "utf8");
    // The trace gives the source's place where a package has source maps.
    const map = fs.existsSync(`${path}.map`) &&
      new TraceMap(fs.readFileSync(`${path}.map`, "utf8"), pathToFileURL(`${path}.map`).href);
    return functions.flatMap(({ functionName: name, ranges: [{ startOffset, count }] }) => {
      const isImplied = name.startsWith("<") || /^class\b/.test(source.substr(startOffset, 6));
      if (!name || !count || isImplied) return [];
      const lines = source.slice(0, startOffset).split("\n");
      const position = { line: lines.length, column: lines.at(-1).length };
      const original = map && originalPositionFor(map, { ...position, bias: LEAST_UPPER_BOUND });
      const places = [`${path}:${position.line}`];
      if (original?.source) places.push(`${fileURLToPath(original.source)}:${original.line}`);
      // TypeScript's helpers, such as `__extends`, and its getters for what is exported again.
      const isCompilers = /^__[a-z]|^extendStatics$|^__$/.test(name) ||
        /^\s*(?:Object.defineProperty\(exports, "[\w$]+",|desc =) \{ enumerable: true, get: $/.test(
          lines.at(-1),
        );
      return { name, places, isCompilers };
    });
  });
}

function functionsInTrace(text) {
  return text.match(/^\{"type":"function".*/gm).map((line) => JSON.parse(line))
    .map(({ file, line }) => `${resolve(packages, "..", file)}:${line}`);
}

const totals = { compilers: 0, ran: 0, found: 0, changed: 0 };
for (const name of process.argv[2] ? process.argv.slice(2) : Object.keys(programs)) {
  fs.writeFileSync(join(cwd, "app.mjs"), programs[name]);
  const coverage = join(cwd, `coverage-${name}`);
  const plain = node(["app.mjs"], { NODE_V8_COVERAGE: coverage });
  const command = [
    resolve("dist/src/tools/cli/main.js"),
    "trace",
    "--include",
    `node_modules/${name}`,
  ];
  const isSame = node([...command, "app.mjs"]) === plain;
  const trace = fs.readFileSync(join(cwd, "calls.jsonl"), "utf8");

  const ran = functionsThatRan(coverage, `${packages}/${name}/`);
  const unclaimed = functionsInTrace(trace);
  // Each function in the trace answers for one that ran, on the same line.
  const missing = ran.filter(({ places }) => {
    const index = unclaimed.findIndex((place) => places.includes(place));
    if (index >= 0) unclaimed.splice(index, 1);
    return index < 0;
  });
  const written = missing.filter(({ isCompilers }) => !isCompilers);
  totals.compilers += missing.length - written.length;
  totals.ran += ran.length;
  totals.found += ran.length - missing.length;
  totals.changed += !isSame;
  console.log(
    `${name.padEnd(10)} ${ran.length - missing.length} of ${ran.length}, output ${
      isSame ? "the same" : "CHANGED"
    }, ` +
      `${trace.split('{"type":"call"').length - 1} calls in ${(trace.length / 1e6).toFixed(1)} MB`,
  );
  for (const { name, places } of written) {
    console.log(`  missing: ${name} in ${places[0].slice(packages.length + 1)}`);
  }
}
fs.rmSync(cwd, { recursive: true });
const share = (all) => `${totals.found} of ${all}, ${(100 * totals.found / all).toFixed(1)}%`;
console.log(`All: ${share(totals.ran)}`);
console.log(
  `Without a compiler's own, which are not woven: ${share(totals.ran - totals.compilers)}`,
);
if (totals.changed) process.exitCode = 1;

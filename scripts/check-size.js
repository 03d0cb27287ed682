// What a small import of each entry point adds to a bundle, minified and gzipped, with its
// dependencies. It fails past a limit, or if docs/bundle-size.md is out of date.
// node scripts/check-size.js [--write]
import { readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const PAGE = "docs/bundle-size.md";
const TABLE = /(?:^\|.*\n)+/m;
/** How far the page may be off, so that not every change has to rewrite it. */
const TOLERANCE = 0.02;

const CORE = { from: "callweave", names: "aspect, before, after, around, createBus, onCall" };
const TINY_CORE = { ...CORE, from: "callweave/core" };
/** The page says why they are missed. */
const targets = [{ ...TINY_CORE, target: 6500 }, { ...CORE, target: 12_500 }];

/** Each may grow to its limit, in bytes. */
const imports = [
  { ...TINY_CORE, limit: 10_300 },
  { from: "callweave", names: "createBus", limit: 3500 },
  { ...CORE, limit: 13_500 },
  { from: "callweave/aspects", names: "validate", limit: 22_800 },
  { from: "callweave/aspects", names: "cached", limit: 13_300 },
  { from: "callweave/aspects", names: "interceptor", limit: 3600 },
  { from: "callweave/audit", names: "auditCalls, createAuditMemory", limit: 40_000 },
  { from: "callweave/context", names: "withContext", limit: 2300 },
  { from: "callweave/decorators", names: "use", limit: 18_000 },
  { from: "callweave/durable", names: "createDurable", limit: 41_400 },
  { from: "callweave/http", names: "createHttp", limit: 32_000 },
  { from: "callweave/log", names: "logCalls", limit: 35_000 },
  { from: "callweave/mail", names: "html", limit: 2300 },
  { from: "callweave/mail", names: "createMailer", limit: 12_700 },
  { from: "callweave/nest", names: "CallweaveModule", limit: 52_700 },
  { from: "callweave/plugin", names: "vite", limit: 117_600 },
  { from: "callweave/pointcut", names: "pointcut", limit: 11_000 },
  { from: "callweave/register", names: "register", limit: 119_800 },
  { from: "callweave/snapshot", names: "snapshot", limit: 18_000 },
  { from: "callweave/testing", names: "observe", limit: 30_000 },
  { from: "callweave/trace", names: "history", limit: 26_400 },
  { from: "callweave/transactions", names: "transactional, pgRunner", limit: 12_800 },
  { from: "callweave/tslog", names: "tslogger", limit: 40_000 },
  { from: "callweave/weave", names: "weave", limit: 8000 },
];

const manifest = JSON.parse(readFileSync("package.json", "utf8"));

/** tsconfig.json leads these names to the sources. */
async function sizeOf(...parts) {
  const contents = parts.map(({ from, names }) => `export { ${names} } from "${from}";`).join("");
  const { outputFiles: [bundle] } = await build({
    stdin: { contents, resolveDir: "." },
    bundle: true,
    minify: true,
    format: "esm",
    platform: "node",
    target: "es2022",
    external: Object.keys(manifest.peerDependencies),
    write: false,
  });
  return gzipSync(bundle.contents, { level: 9 }).length;
}

/** As `deno fmt` lays it out. */
function tableOf(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows.toSpliced(1, 0, widths.map((width) => "-".repeat(width)))
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |\n`)
    .join("");
}

const figuresIn = (table) =>
  (table.match(/\d[\d,]*/g) ?? []).map((figure) => Number(figure.replaceAll(",", "")));

function isCurrent(stated, measured) {
  const [old, now] = [stated, measured].map(figuresIn);
  return old.length === now.length &&
    now.every((figure, index) => Math.abs(figure - old[index]) <= figure * TOLERANCE);
}

const problems = Object.keys(manifest.exports)
  .filter((path) => !path.endsWith(".json"))
  .map((path) => manifest.name + path.slice(1))
  .filter((entry) => !imports.some(({ from }) => from === entry))
  .map((entry) => `${entry} is not measured.`);

const coreSize = await sizeOf(CORE);
const rows = [["Entry point", "Import", "Alone", "Added to `callweave`"]];
for (const { from, names, limit } of imports) {
  const size = await sizeOf({ from, names });
  const added = [CORE.from, TINY_CORE.from].includes(from)
    ? ""
    : await sizeOf(CORE, { from, names }) - coreSize;
  const quoted = names.replace(/\w+/g, "`$&`");
  rows.push([`\`${from}\``, quoted, size.toLocaleString("en"), added.toLocaleString("en")]);
  if (size > limit) problems.push(`${names} takes ${size} bytes, and its limit is ${limit}.`);
}

const table = tableOf(rows);
const page = readFileSync(PAGE, "utf8");
if (process.argv.includes("--write")) writeFileSync(PAGE, page.replace(TABLE, table));
else if (!isCurrent(TABLE.exec(page)[0], table)) {
  problems.push(`${PAGE} is out of date. Run: npm run check:size -- --write`);
}

console.log(table);
for (const each of targets) {
  const size = await sizeOf(each);
  const verdict = size <= each.target ? "met" : "MISSED";
  console.log(`${each.from} takes ${size} bytes. Its target of ${each.target} is ${verdict}.`);
}
for (const problem of problems) console.error(problem);
process.exit(problems.length ? 1 : 0);

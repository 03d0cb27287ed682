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
  { ...TINY_CORE, limit: 10_800 },
  { from: "callweave", names: "createBus", limit: 3500 },
  { ...CORE, limit: 16_600 },
  { from: "callweave/aspects", names: "validate", limit: 11_000 },
  { from: "callweave/aspects", names: "cached", limit: 16_300 },
  { from: "callweave/aspects", names: "interceptor", limit: 3600 },
  { from: "callweave/audit", names: "auditCalls, createAuditMemory", limit: 47_000 },
  { from: "callweave/context", names: "withContext", limit: 4400 },
  { from: "callweave/decorators", names: "use", limit: 23_500 },
  { from: "callweave/durable", names: "createDurable", limit: 62_900 },
  { from: "callweave/http", names: "createHttp", limit: 44_700 },
  { from: "callweave/log", names: "logCalls", limit: 39_200 },
  { from: "callweave/mail", names: "html", limit: 2300 },
  { from: "callweave/mail", names: "createMailer", limit: 58_200 },
  { from: "callweave/nest", names: "CallweaveModule", limit: 65_900 },
  { from: "callweave/plugin", names: "vite", limit: 117_800 },
  { from: "callweave/pointcut", names: "pointcut", limit: 11_600 },
  { from: "callweave/register", names: "register", limit: 123_000 },
  { from: "callweave/snapshot", names: "snapshot", limit: 22_700 },
  { from: "callweave/testing", names: "observe", limit: 30_100 },
  { from: "callweave/trace", names: "history", limit: 34_100 },
  { from: "callweave/transactions", names: "transactional, pgRunner", limit: 16_700 },
  { from: "callweave/tslog", names: "tslogger", limit: 24_600 },
  { from: "callweave/weave", names: "weave", limit: 12_500 },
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

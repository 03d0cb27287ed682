// Runs each ```ts block of the README and the docs as a program, and compares what it prints with
// the "Output:" block that follows it, where "…" stands for anything on one line. A block marked
// ```ts continued goes on with the program before it.
// node scripts/check-docs.js [page.md ...]
import { spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import process from "node:process";

const EXAMPLE = /^```ts( continued)?\n([^]*?)^```\n(?:\s*Output:\s*```text\n([^]*?)^```)?/gm;
const NEXT_BLOCK = "-- next block --";

const pages = process.argv.length > 2 ? process.argv.slice(2) : [
  "README.md",
  ...readdirSync("docs").filter((name) => name.endsWith(".md")).map((name) => join("docs", name)),
];

function matches(expected, printed) {
  const pattern = expected.trim().replace(
    /[^\w\s…]/gu,
    (sign) => `\\u{${sign.codePointAt(0).toString(16)}}`,
  );
  return new RegExp(`^${pattern.replaceAll("…", ".*")}$`, "u").test(printed.trim());
}

/** Each program of a page is a list of blocks. */
function programsOf(text) {
  const programs = [];
  for (const { 1: isContinued, 2: code, 3: expected, index } of text.matchAll(EXAMPLE)) {
    if (!isContinued) programs.push([]);
    programs.at(-1).push({ code, expected, line: text.slice(0, index).split("\n").length });
  }
  return programs;
}

/** The program lies inside the project, where its imports resolve, and works in an empty folder. */
function problemOf(blocks) {
  const code = blocks.map(({ code }) => code).join(`console.log("${NEXT_BLOCK}");\n`);
  mkdirSync(".callweave", { recursive: true });
  const folder = resolve(mkdtempSync(".callweave/example-"));
  try {
    writeFileSync(join(folder, "example.ts"), code);
    const { status, stdout, stderr, error } = spawnSync(process.execPath, [
      "--import",
      "tsx",
      "example.ts",
    ], {
      cwd: folder,
      encoding: "utf8",
      timeout: 120_000,
      env: { ...process.env, NO_COLOR: "1", TSX_TSCONFIG_PATH: resolve("tsconfig.json") },
    });
    if (status !== 0) return `${blocks[0].line}: ${error?.message ?? stderr}`;
    const printed = stdout.split(NEXT_BLOCK);
    for (const [index, { expected, line }] of blocks.entries()) {
      if (expected && !matches(expected, printed[index] ?? "")) {
        return `${line}: expected\n${expected}but it printed\n${printed[index]}`;
      }
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const anchorsOf = (page) =>
  [...readFileSync(page, "utf8").matchAll(/^#+ (.*)/gm)]
    .map(([, heading]) => heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"));

function isBroken(page, link) {
  const [file, anchor] = link.split("#");
  const path = file ? join(dirname(page), file) : page;
  return !existsSync(path) || anchor && !anchorsOf(path).includes(anchor);
}

/** Pages that are looked up or read through, and so have a shape of their own. */
const NO_TOPICS =
  /(README|api|architecture|choosing|-format|comparison|limits|performance|spring|tutorial)\.md$/;
const MAX_WORDS_BEFORE_EXAMPLE = 100;

const wordsIn = (text) => text.trim().split(/\s+/).length;

/** A topic page starts with the task and an example, and ends with its limits if it has any. */
function* flawsInShape(text) {
  if (wordsIn(text.split("```")[0]) > MAX_WORDS_BEFORE_EXAMPLE) yield "must start with an example";
  if (text.match(/^## .*/gm)?.slice(0, -1).includes("## Limits")) yield 'must end with "## Limits"';
}

const readme = readFileSync("README.md", "utf8");
let examples = 0;
const problems = [];
for (const page of pages) {
  const text = readFileSync(page, "utf8");
  if (!NO_TOPICS.test(page)) {
    for (const flaw of flawsInShape(text)) problems.push(`${page} ${flaw}`);
  }
  if (page !== "README.md" && !readme.includes(`${basename(page)})`)) {
    problems.push(`${page} is not linked from the README`);
  }
  for (const blocks of programsOf(text)) {
    examples += blocks.length;
    const problem = problemOf(blocks);
    if (problem) problems.push(`${page}:${problem}`);
  }
  for (const [, link] of text.replace(/```[^]*?```|`.*?`/g, "").matchAll(/\]\((?!\w+:)(.*?)\)/g)) {
    if (isBroken(page, link)) problems.push(`${page}: broken link to ${link}`);
  }
}
for (const problem of problems) console.error(problem);
console.log(`Ran ${examples} examples on ${pages.length} pages: ${problems.length} problems.`);
process.exit(problems.length ? 1 : 0);

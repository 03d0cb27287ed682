import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { callweave, outputOf, startPlain } from "../cli/callweave.ts";
import { inTemporaryFolder, runtime } from "../support/runtime.ts";

export function writeFiles(folder, files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
}

export function inProject(files, use) {
  return inTemporaryFolder((folder) => {
    writeFiles(folder, { "package.json": "{}", ...files });
    return use(folder);
  });
}

/** The records of a folder's trace. `tree` has a name for each call, after a dot for each caller. */
export function traceIn(folder) {
  const path = join(folder, "calls.jsonl");
  if (!existsSync(path)) return {};
  const text = readFileSync(path, "utf8");
  assert.ok(text.endsWith("\n"));
  const [header, ...records] = text.trimEnd().split("\n").map((line) => JSON.parse(line));
  const functions = new Map(
    records.filter(({ type }) => type === "function").map((fn) => [`${fn.process} ${fn.fn}`, fn]),
  );
  const calls = records.filter(({ type }) => type === "call")
    .map((call) => ({ ...functions.get(`${call.process} ${call.fn}`), ...call }));
  const depths = new Map();
  const tree = calls.map(({ process, id, parent, name, method }) => {
    const depth = parent ? depths.get(`${process} ${parent}`) + 1 : 0;
    depths.set(`${process} ${id}`, depth);
    return `${". ".repeat(depth)}${name}.${method}`;
  });
  const untraced = records.filter(({ type }) => type === "untraced")
    .map(({ reason, name }) => `${reason} ${name}`).sort();
  return { text, header, records, calls, tree, untraced };
}

export async function traceFolder(cwd, args, options = {}) {
  return { ...await callweave(["trace", ...args], { cwd, ...options }), ...traceIn(cwd) };
}

/** Traces the first of `files`, and checks that it prints just what it prints untraced. */
export function traceUnchanged(files, options = ["--include", "src/**"]) {
  const [program] = Object.keys(files);
  const isTypeScript = /\.[cm]?ts$/.test(program);
  return inProject(files, async (cwd) => {
    const [plain, traced] = await Promise.all([
      outputOf(startPlain(program, [], { cwd, isTypeScript })),
      traceFolder(cwd, [...options, program], { isTypeScript }),
    ]);
    assert.equal(plain.code, 0, plain.stderr);
    assert.equal(traced.code, 0, traced.stderr);
    assert.equal(traced.stdout, plain.stdout);
    return traced;
  });
}

export const isNode = runtime === "node";

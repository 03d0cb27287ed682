import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readTrace } from "../../src/tools/viewer/read-trace.ts";
import { inTemporaryFolder, root } from "../support/runtime.ts";

export const samplePath = join(root, "tests/viewer/fixtures/version-1.jsonl");
export const sample = readFileSync(samplePath, "utf8");

export const secondSample = readFileSync(samplePath.replace("1.jsonl", "2.jsonl"), "utf8");

export const traceText = (records, header = {}) =>
  [{ format: "callweave-trace", version: 1, ...header }, ...records, {
    type: "end",
    atMs: 0,
    code: 0,
  }]
    .map((record) => JSON.stringify(record) + "\n").join("");

export const call = (id, atMs, fields = {}) => ({
  type: "call",
  id,
  atMs,
  file: "a.js",
  name: "A",
  method: "go",
  args: {},
  ...fields,
});

export function read(content, maxCalls = 250_000) {
  return inTemporaryFolder((folder) => {
    writeFileSync(join(folder, "calls.jsonl"), content);
    return readTrace(join(folder, "calls.jsonl"), maxCalls);
  });
}

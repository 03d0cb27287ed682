import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openAuditFile } from "callweave/audit";
import { inTemporaryFolder } from "../support/runtime.ts";

export * from "./entries.ts";

export const appendAll = (store, entries) =>
  Promise.all(entries.map((entry) => store.append(entry)));
export const sequences = ({ records }) => records.map(({ sequence }) => sequence);
export const linesOf = (path) => readFileSync(path, "utf8").split("\n").slice(0, -1);
export const writeLines = (path, lines) =>
  writeFileSync(path, lines.map((line) => `${line}\n`).join(""));
export const reader = (path, options) => openAuditFile(path, { readOnly: true, ...options });

export const segmentsOf = (path) =>
  readdirSync(`${path}.segments`).sort().map((name) => join(`${path}.segments`, name));

/** The text of every file below a folder. */
export const contentsOf = (folder) =>
  readdirSync(folder, { withFileTypes: true }).map((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? contentsOf(path) : readFileSync(path, "utf8");
  }).join("");

/** A line with some fields changed, and a plain hash that fits. */
export function rehash(line, change) {
  const { hash: _, ...record } = { ...JSON.parse(line), ...change };
  const text = JSON.stringify(record).slice(0, -1);
  return `${text},"hash":"${createHash("sha256").update(text).digest("hex")}"}`;
}

export async function pruneFile(path, pruneOptions, options) {
  const store = await openAuditFile(path, options);
  return store.prune(pruneOptions).finally(store.close);
}

export async function addTo(path, entries, options) {
  const store = await openAuditFile(path, options);
  try {
    await appendAll(store, entries);
    return await store.head();
  } finally {
    await store.close();
  }
}

/** Calls `use(path, head, folder)` with a closed file that holds `entries`. */
export const withFile = (entries, use, options) =>
  inTemporaryFolder(async (folder) => {
    const path = join(folder, "audit.jsonl");
    return use(path, await addTo(path, entries, options), folder);
  });

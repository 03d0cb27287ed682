import { createHash } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { npmInCopy } from "../support/packed.ts";
import { root } from "../support/runtime.ts";

const cache = join(root, "node_modules/.cache/callweave");
const HOUR = 3_600_000;
let folder;

/**
 * The folder of the package, compiled from the sources as they are now. Node starts it several times
 * faster than it starts tsx, and test files share it until a source changes.
 */
export function compiledPackage() {
  if (folder) return folder;
  const place = join(cache, sourcesHash());
  if (!fs.existsSync(place)) compile(place);
  fs.utimesSync(place, new Date(), new Date());
  return folder = place;
}

function sourcesHash() {
  const sources = fs.readdirSync(join(root, "src"), { recursive: true })
    .filter((file) => /\.c?ts$/.test(file)).map((file) => join("src", file)).sort();
  const settings = ["package.json", "tsconfig.json", "tsconfig.build.json", "scripts/build.js"];
  const hash = createHash("sha256");
  for (
    const file of [...settings, "mod.ts", ...sources]
  ) {
    hash.update(file).update(fs.readFileSync(join(root, file)));
  }
  return hash.digest("hex").slice(0, 16);
}

function compile(place) {
  fs.mkdirSync(cache, { recursive: true });
  removeUnused();
  const draft = fs.mkdtempSync(`${place}-`);
  fs.cpSync(join(npmInCopy("run", "build"), "dist"), join(draft, "dist"), { recursive: true });
  fs.copyFileSync(join(root, "package.json"), join(draft, "package.json"));
  try {
    fs.renameSync(draft, place);
  } catch (error) {
    // Another test file may have been quicker.
    if (!fs.existsSync(place)) throw error;
    fs.rmSync(draft, { recursive: true });
  }
}

function removeUnused() {
  for (const name of fs.readdirSync(cache)) {
    const usedAt = fs.statSync(join(cache, name), { throwIfNoEntry: false })?.mtimeMs;
    if (usedAt < Date.now() - HOUR) fs.rmSync(join(cache, name), { recursive: true, force: true });
  }
}

import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { root } from "./runtime.ts";

const needed = [
  "CHANGELOG.md",
  "LICENSE",
  "README.md",
  "docs",
  "mod.ts",
  "package.json",
  "scripts/build.js",
  "src",
  "tsconfig.build.json",
  "tsconfig.json",
];

/** Runs npm in a copy of the project, since tests run side by side and a build empties `dist`. */
export function npmInCopy(...args) {
  const folder = mkdtempSync(join(tmpdir(), "callweave-packed-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  for (const path of needed) cpSync(join(root, path), join(folder, path), { recursive: true });
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"), "junction");
  execFileSync("npm", args, { cwd: folder, encoding: "utf8", stdio: "pipe" });
  return folder;
}

let tarball;

/** The path of the npm package, packed from today's sources. */
export function packedTarball() {
  const { name, version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  return tarball ??= join(npmInCopy("pack"), `${name}-${version}.tgz`);
}

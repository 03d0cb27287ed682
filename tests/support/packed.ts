import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { root } from "./runtime.ts";

const needed = [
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

let tarball;

/** The path of the npm package, packed from today's sources. It is built apart, since tests run side by side. */
export function packedTarball() {
  if (tarball) return tarball;
  const folder = mkdtempSync(join(tmpdir(), "callweave-packed-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  for (const path of needed) cpSync(join(root, path), join(folder, path), { recursive: true });
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"), "junction");
  execFileSync("npm", ["pack", "--loglevel=error"], { cwd: folder, stdio: ["ignore", 2, 2] });
  const { name, version } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  return tarball = join(folder, `${name}-${version}.tgz`);
}

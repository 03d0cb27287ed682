// pg-boss needs Node 22.12. On an older one, importing this runs the program again on a newer Node,
// which is installed beside this file the first time, and exits as that run does.
import { spawnSync } from "node:child_process";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
} from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

const here = fileURLToPath(new URL(".", import.meta.url));
const modules = join(here, "node_modules");

function installedNode() {
  return (existsSync(modules) ? readdirSync(modules) : [])
    .flatMap((name) => ["node", "node.exe"].map((file) => join(modules, name, "bin", file)))
    .find(existsSync);
}

/** Test files start side by side, so each installs in a folder of its own and the first one wins. */
function install() {
  mkdirSync(modules, { recursive: true });
  const folder = mkdtempSync(join(modules, ".install-"));
  try {
    for (const file of ["package.json", "package-lock.json"]) {
      copyFileSync(join(here, file), join(folder, file));
    }
    const command =
      "npm ci --prefix . --include=optional --ignore-scripts --no-bin-links --no-audit";
    const { stderr } = spawnSync(command, { cwd: folder, shell: true, encoding: "utf8" });
    const fetched = join(folder, "node_modules");
    const name = existsSync(fetched) &&
      readdirSync(fetched).find((each) => each.startsWith("node-"));
    if (!name) {
      throw new Error(`Cannot install Node 22 for pg-boss. Run this on Node 22.12+.\n${stderr}`);
    }
    renameSync(join(fetched, name), join(modules, name));
  } catch (error) {
    if (!installedNode()) throw error;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return installedNode();
}

const [major, minor] = process.versions.node.split(".").map(Number);
if (
  !("Deno" in globalThis || "Bun" in globalThis) && (major < 22 || (major === 22 && minor < 12))
) {
  const args = [...process.execArgv, ...process.argv.slice(1)];
  const { status, error } = spawnSync(installedNode() ?? install(), args, { stdio: "inherit" });
  if (error) throw error;
  process.exit(status ?? 1);
}

import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packedTarball } from "../support/packed.ts";
import { root } from "../support/runtime.ts";

/** A folder that lasts as long as the process, with a copy of the fixtures. */
export function newProject() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "callweave-hosts-")));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  cpSync(join(root, "tests/hosts/fixtures"), folder, { recursive: true });
  return folder;
}

/** Puts the packed package into a project, with those dependencies that the fixtures reach. */
export function addPackage(folder) {
  const home = join(folder, "node_modules/callweave");
  mkdirSync(home, { recursive: true });
  execFileSync("tar", ["-xzf", packedTarball(), "--strip-components=1"], { cwd: home });
  for (const name of ["chardet", "diff", "entities", "ipaddr.js", "mitt", "tslog", "valibot"]) {
    const path = join("node_modules", name);
    cpSync(join(root, path), join(folder, path), { recursive: true, dereference: true });
  }
}

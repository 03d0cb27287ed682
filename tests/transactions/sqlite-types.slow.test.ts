// The packed package against the real types of the three SQLite libraries.
import assert from "node:assert/strict";
import { execSync, spawnSync } from "node:child_process";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { addPackage, newProject } from "../hosts/installed.ts";
import { root } from "../support/runtime.ts";

const program = `
import { Database as OfBun } from "bun:sqlite";
import { DatabaseSync } from "node:sqlite";
import Better from "better-sqlite3";
import { currentTransaction, sqliteRunner } from "callweave/transactions";
import { expectType } from "./assert.js";

expectType<DatabaseSync>()(sqliteRunner(new DatabaseSync(":memory:")).client);
expectType<OfBun>()(sqliteRunner(new OfBun()).client);
expectType<Better.Database>()(sqliteRunner(new Better()).client);
expectType<OfBun | undefined>()(currentTransaction(sqliteRunner(new OfBun())));
// @ts-expect-error: a statement is no database
sqliteRunner(new DatabaseSync(":memory:").prepare("select 1"));
`;

test("the client has the type of each SQLite library's database", () => {
  const folder = newProject();
  cpSync(join(root, "tests/transactions/sqlite-types"), folder, { recursive: true });
  execSync("npm ci --include=dev --ignore-scripts --no-audit", { cwd: folder });
  addPackage(folder);
  cpSync(join(root, "tests/types/assert.ts"), join(folder, "assert.ts"));
  writeFileSync(join(folder, "check.ts"), program);
  const { status, stdout } = spawnSync(process.execPath, [
    join(root, "node_modules/typescript/bin/tsc"),
    ...["check.ts", "--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext"],
    ...["--types", "node,bun-types"],
  ], { cwd: folder, encoding: "utf8" });
  assert.equal(status, 0, stdout);
});

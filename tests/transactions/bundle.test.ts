import assert from "node:assert/strict";
import { test } from "node:test";
import { buildSync } from "esbuild";
import { root } from "../support/runtime.ts";

const marks = {
  pgRunner: "a pg Pool",
  pgliteRunner: "a PGlite",
  sqliteRunner: "a database of node:sqlite",
  drizzleRunner: "a Drizzle database",
  knexRunner: "a knex instance",
  kyselyRunner: "a Kysely instance",
  prismaRunner: "a PrismaClient",
  typeormRunner: "a TypeORM DataSource",
};

test("a bundle has only the runner that it imports, and the drivers under Drizzle's", () => {
  for (const name of ["transactional", ...Object.keys(marks)]) {
    const contents = `export { ${name} } from "./src/aspects/transactions/mod.ts";`;
    const options = { bundle: true, minify: true, write: false, format: "esm", platform: "node" };
    const [{ text }] = buildSync({ ...options, stdin: { contents, resolveDir: root } }).outputFiles;
    const found = Object.keys(marks).filter((each) => text.includes(marks[each]));
    const under = name === "drizzleRunner" ? ["pgRunner", "pgliteRunner", "sqliteRunner"] : [];
    assert.deepEqual(found, name in marks ? [...under, name] : []);
  }
});

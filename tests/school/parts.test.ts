import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { readConfig } from "../../examples/school/config.ts";

test("wrong settings are named, and a database password is not shown", () => {
  assert.throws(() => readConfig({ PORT: "http" }), /PORT must be a number .* got "http"/);
  assert.throws(() => readConfig({ PORT: "65536" }), /PORT must be/);
  assert.throws(() => readConfig({ DATABASE_URL: "mysql://a:pw@b" }), {
    message: "DATABASE_URL must start with postgres://",
  });
  assert.match(readConfig({}).dataFolder, /\.callweave.school$/);
});

test("the service and the repository hold no audit code", () => {
  for (const name of ["student-service.ts", "student-repository.ts"]) {
    const source = readFileSync(new URL(`../../examples/school/${name}`, import.meta.url), "utf8");
    assert.doesNotMatch(source, /audit|callweave|history\.ts/i);
  }
});

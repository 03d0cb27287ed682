import assert from "node:assert/strict";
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

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { root } from "../support/runtime.ts";
import { traceUnchanged } from "./support.ts";

const packages = join(root, "node_modules");

test("real packages give the same results when their classes are traced", async () => {
  const { tree, stdout } = await traceUnchanged({
    "app.mjs": `import semver from "${packages}/semver/index.js";
      import { Hono } from "${packages}/hono/dist/index.js";
      const range = new semver.Range("^1.2.0 || 3.x");
      console.log(["1.1.0", "1.9.2", "3.0.1"].map((version) => range.test(version)));
      console.log(new semver.SemVer("1.2.3").inc("minor").version);
      const app = new Hono().get("/users/:id", (context) => context.json(context.req.param()));
      for (const path of ["/users/7", "/none"]) {
        const response = await app.request(path);
        console.log(response.status, await response.text());
      }`,
  }, [
    "--include",
    `${packages}/semver/classes`,
    "--include",
    `${packages}/hono/dist/{router/**,*.js}`,
  ]);
  assert.equal(stdout, '[ false, true, true ]\n1.3.0\n200 {"id":"7"}\n404 404 Not Found\n');
  for (
    const name of [
      "Range.test",
      ". Comparator.test",
      "SemVer.inc",
      "SmartRouter.match",
      "HonoRequest.param",
    ]
  ) {
    assert.ok(tree.some((line) => line.endsWith(name)), name);
  }
});

test("p-queue runs its callbacks in the same order", async () => {
  const { tree } = await traceUnchanged({
    "app.mjs": `import PQueue from "${packages}/p-queue/dist/index.js";
      const queue = new PQueue({ concurrency: 2 });
      for (const name of ["active", "completed", "next", "idle"]) queue.on(name, () => console.log(name));
      for (const job of "abcd") queue.add(async () => console.log(job)).then(() => console.log("after", job));
      await queue.onIdle();
      console.log("end");`,
  }, ["--include", `${packages}/p-queue`]);
  assert.equal(tree.filter((line) => line === "PQueue.add").length, 4);
});

test("ajv's large objects take some hundred bytes a call", async () => {
  const { text, calls } = await traceUnchanged({
    "app.mjs": `import Ajv from "${packages}/ajv/dist/ajv.js";
      const validate = new Ajv().compile({ type: "object", required: ["id"] });
      console.log(validate({ id: 1 }), validate({}));`,
  }, ["--include", `${packages}/ajv`]);
  assert.ok(calls.length > 10_000 && text.length < 600 * calls.length, `${text.length} bytes`);
});

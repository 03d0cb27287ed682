// examples/nest is a CommonJS project on Nest 11, which gets the package as a user would.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { packedTarball } from "../support/packed.ts";
import { inTemporaryFolder, root } from "../support/runtime.ts";

// Node's test runner marks its own children with this.
const env = { ...process.env, NODE_TEST_CONTEXT: undefined, NO_COLOR: "1" };

function run(cwd, command, ...args) {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, env, encoding: "utf8" });
  assert.equal(status, 0, stdout + stderr);
  return stdout + stderr;
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

async function registerAndStop(cwd) {
  const port = await freePort();
  const app = spawn(process.execPath, ["dist/main"], { cwd, env: { ...env, PORT: port } });
  const closed = once(app, "close");
  let printed = "";
  try {
    await new Promise((resolve, reject) => {
      for (const stream of [app.stdout, app.stderr]) {
        stream.on(
          "data",
          (text) => (printed += text).includes("successfully started") && resolve(),
        );
      }
      closed.then(() => reject(new Error(printed)));
    });
    const send = () =>
      fetch(`http://127.0.0.1:${port}/users`, {
        method: "POST",
        headers: { "content-type": "application/json" },
        body: JSON.stringify({ email: "ada@example.com" }),
      });
    // Nest says so just before it listens.
    const response = await send().catch(() => new Promise((go) => setTimeout(go, 2000)).then(send));
    assert.equal(response.status, 201);
  } finally {
    app.kill("SIGTERM");
    await closed;
  }
  return printed;
}

test("the Nest example", (t) =>
  inTemporaryFolder(async (folder) => {
    const filter = (path) => !/examples.nest.(?:node_modules|dist|mail)$/.test(path);
    cpSync(join(root, "examples/nest"), folder, { recursive: true, filter });
    const quiet = ["--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"];
    run(folder, "npm", "ci", ...quiet);
    run(folder, "npm", "install", "--no-save", ...quiet, packedTarball());

    await t.test("builds, serves, and sends its mail before it ends", async () => {
      run(folder, "npm", "run", "build");
      const printed = await registerAndStop(folder);
      const logged = [...printed.matchAll(/^\{"message":"([\w.]+)/gm)].map(([, call]) => call);
      assert.deepEqual(logged, ["UsersService.register", "UsersController.register"]);
      assert.equal(readdirSync(join(folder, "mail")).length, 1);
    });

    await t.test("passes its Jest tests, with the generator's settings", () => {
      assert.match(run(folder, "npm", "test"), /Tests: +1 passed/);
      assert.match(run(folder, "npm", "run", "test:e2e"), /Tests: +6 passed/);
    });

    await t.test("the module's own tests pass on that Nest too", () => {
      for (const name of ["tests/nest", "tests/support"]) {
        cpSync(join(root, name), join(folder, name), { recursive: true });
      }
      writeFileSync(join(folder, "tests/package.json"), '{ "type": "module" }');
      for (const name of ["tsx", "pg"]) {
        symlinkSync(
          join(root, "node_modules", name),
          join(folder, "node_modules", name),
          "junction",
        );
      }
      const files = ["providers", "reach", "listeners", "http", "callers"]
        .map((name) => `tests/nest/${name}.test.ts`);
      const flags = ["--expose-gc", "--import", "tsx", "--test", "--test-reporter=tap"];
      assert.match(run(folder, process.execPath, ...flags, ...files), /^# pass [1-9]\d/m);
    });
  }));

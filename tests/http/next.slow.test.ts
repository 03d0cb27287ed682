// Builds and starts examples/next with the packed package. Next.js bundles one copy of it for
// instrumentation.ts, one for route handlers and one for server actions.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import {
  appendFileSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { promisify } from "node:util";
import { packedTarball } from "../support/packed.ts";
import { root, sleep } from "../support/runtime.ts";

const cwd = mkdtempSync(join(tmpdir(), "callweave-next-"));
const env = { ...process.env, NEXT_TELEMETRY_DISABLED: "1", NO_COLOR: "1" };
const next = "node_modules/next/dist/bin/next";
const config = readFileSync(join(root, "examples/next/next.config.ts"), "utf8");

const run = (command, ...args) =>
  promisify(execFile)(command, args, { cwd, env }).catch(({ message, stdout }) =>
    assert.fail(message + stdout)
  );

/** Adds a route that compares its copy of the package with that of instrumentation.ts. */
function addProbe() {
  appendFileSync(
    join(cwd, "lib/start.ts"),
    `import { ValidationError, VetoError } from "callweave/aspects";
    import { HttpError } from "callweave/http";
    Object.assign(globalThis, { first: [ValidationError, VetoError, HttpError] });`,
  );
  mkdirSync(join(cwd, "app/probe"));
  writeFileSync(
    join(cwd, "app/probe/route.js"),
    `import { aspect } from "callweave";
    import { asResult, ValidationError, VetoError } from "callweave/aspects";
    import { HttpError } from "callweave/http";
    import { redirect } from "next/navigation";
    import { bus, http } from "../../lib/shared";

    const own = [ValidationError, VetoError, HttpError];
    const args = [[], "No", { status: 400, message: "No" }];
    const guide = aspect({ leave: async () => redirect("/left") }, { bus, name: "Guide" });

    export const PUT = http.wrap(() => asResult(guide).leave());
    export const POST = () => Response.json({
      same: own.map((Own, index) => Own === first[index]),
      known: own.map((Own, index) => first.map((First) => new Own(args[index]) instanceof First)),
    });`,
  );
}

async function start() {
  const args = [next, "start", "--hostname", "127.0.0.1", "--port", "0"];
  const child = spawn(process.execPath, args, { cwd, env });
  const closed = once(child, "close");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => output += text);
  }

  async function printed(pattern) {
    for (const end = Date.now() + 120_000; !pattern.test(output); await sleep(20)) {
      assert.ok(child.exitCode === null && Date.now() < end, `No ${pattern} in:\n${output}`);
    }
    return pattern.exec(output)[0];
  }

  const stop = () => (child.kill(), closed);
  const url = await printed(/http:\/\/127\.0\.0\.1:\d+(?=\s)/).catch((error) =>
    stop().then(() => Promise.reject(error))
  );
  return {
    stop,
    printed,
    output: () => output,
    send: (path, init) => fetch(url + path, { redirect: "manual", ...init }),
    lineWith: async (text) => JSON.parse(await printed(RegExp(`^\\{.*${text}.*\\}$`, "m"))),
  };
}

const builds = {
  "Turbopack": { flags: [] },
  "Turbopack, minified": { flags: [], isMinified: true },
  "webpack": { flags: ["--webpack"] },
};

describe("Next.js", () => {
  before(async () => {
    const filter = (path) => !/[\\/](?:node_modules|\.next)$/.test(path);
    cpSync(join(root, "examples/next"), cwd, { recursive: true, filter });
    addProbe();
    const quietly = ["--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"];
    await run("npm", "install", ...quietly, packedTarball());
  });
  after(() => rmSync(cwd, { recursive: true, force: true }));

  for (const [name, { flags, isMinified }] of Object.entries(builds)) {
    describe(`built by ${name}`, () => {
      let server;
      before(async () => {
        const setting = `serverMinification: ${!!isMinified}`;
        writeFileSync(
          join(cwd, "next.config.ts"),
          config.replace("serverMinification: false", setting),
        );
        await run(process.execPath, next, "build", ...flags);
        server = await start();
      });
      after(() => server?.stop());

      const register = (email, token) =>
        server.send("/users", {
          method: "POST",
          headers: { "x-user": "grace" },
          body: JSON.stringify({ email, token }),
        });
      const isStored = async (email) => (await server.send(`/users/${email}`)).ok;

      /** Sends the form as a browser with no JavaScript does. */
      async function submit(email, token) {
        const body = new FormData();
        const page = await (await server.send("/")).text();
        for (
          const [, key, value = ""] of page.matchAll(/"hidden" name="(.*?)"(?: value="(.*?)")?/g)
        ) {
          body.set(key, value.replaceAll("&quot;", '"'));
        }
        body.set("email", email);
        body.set("token", token);
        return server.send("/", { method: "POST", headers: { "x-user": "alan" }, body });
      }

      test("there are several copies, and each knows the others' errors", async () => {
        assert.deepEqual(await (await server.send("/probe", { method: "POST" })).json(), {
          same: [false, false, false],
          known: [[true, false, false], [false, true, false], [false, false, true]],
        });
      });

      test("a route's call is logged with its request, and heard after its commit", async () => {
        const response = await register("ada@example.com", "first-invitation");
        assert.equal(response.status, 201);
        await server.printed(/Welcomed ada@example.com, asked by grace/);
        const { name, args, context } = await server.lineWith("register returned");
        assert.equal(context.requestId, response.headers.get("x-request-id"));
        assert.equal(context.actor, "grace");
        assert.ok(await isStored("ada@example.com"));
        // This is why the recipe turns minification off.
        if (isMinified) assert.deepEqual(Object.values(args), ["***", "***"]);
        else assert.deepEqual([name, args], ["Users", { email: "ada@example.com", token: "***" }]);
      });

      test("a route's errors have their status, and roll its transaction back", async () => {
        const refused = await register("bob@example.com", "forged-invitation");
        assert.deepEqual([refused.status, (await refused.json()).code], [403, 1001]);
        await server.printed(/Turned away bob@example.com, asked by grace/);
        assert.ok(!await isStored("bob@example.com"));
        assert.doesNotMatch(server.output(), /Welcomed bob/);

        const invalid = await register("bob", "");
        assert.deepEqual([invalid.status, (await invalid.json()).data.issues.length], [400, 1]);
        const twice = await register("ada@example.com", "");
        assert.deepEqual([twice.status, (await twice.json()).msg], [500, "Internal server error"]);
        assert.equal((await server.lineWith("duplicate key")).level, "ERROR");
      });

      test("notFound() and redirect() reach Next.js, and are no faults in the log", async () => {
        assert.equal((await server.send("/users/nobody")).status, 404);
        const moved = await server.send("/users/new");
        assert.deepEqual([moved.status, moved.headers.get("location")], [307, "/"]);
        const left = await server.send("/probe", { method: "PUT" });
        assert.deepEqual([left.status, left.headers.get("location")], [307, "/left"]);
        for (const text of ["nobody", "Guide.leave"]) {
          const { level, expected } = await server.lineWith(text);
          assert.deepEqual([level, expected], ["INFO", true]);
        }
      });

      test("a server action has its context and transaction, and shows what was refused", async () => {
        const invalid = await submit("cy", "");
        assert.match(await invalid.text(), /"alert">Give an email address/);
        const refused = await submit("cy@example.com", "forged-invitation");
        assert.match(await refused.text(), /"alert">That invitation is not valid/);
        await server.printed(/Turned away cy@example.com, asked by alan/);
        assert.doesNotMatch(server.output(), /Welcomed cy/);

        const accepted = await submit("cy@example.com", "second-invitation");
        assert.equal(accepted.headers.get("location"), "/users/cy%40example.com");
        await server.printed(/Welcomed cy@example.com, asked by alan/);
        assert.ok(await isStored("cy%40example.com"));
      });
    });
  }
});

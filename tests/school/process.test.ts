import assert from "node:assert/strict";
import { once } from "node:events";
import { request } from "node:http";
import { test } from "node:test";
import { Closer } from "../../examples/school/closer.ts";
import { readConfig } from "../../examples/school/config.ts";
import { openSchool } from "../../examples/school/school.ts";
import { recordingLogger } from "../http/setup.ts";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { inTemporaryFolder, runProgram, sleep, startProgram } from "../support/runtime.ts";
import { applicant, clientOf, readMails } from "./setup.ts";

const main = "examples/school/main.ts";
const envFor = (folder, more) => ({
  PORT: "0",
  DATABASE_URL: "",
  SCHOOL_DATA_DIR: folder,
  ...more,
});

async function withProcess(env, use) {
  const child = startProgram(main, [], { env });
  const ended = once(child, "close");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => output += text);
  const until = async (condition) => {
    for (const deadline = Date.now() + 100_000; !await condition(); await sleep(50)) {
      assert.ok(child.exitCode === null && Date.now() < deadline, output);
    }
  };
  try {
    await until(() => /Listening on \S+\n/.test(output));
    const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec(output);
    const stop = async (signal) => {
      // Deno's child.kill() reports the signal as the cause of the exit, even after a clean one.
      process.kill(child.pid, signal);
      assert.deepEqual([await ended, output.endsWith("Stopped\n")], [[0, null], true], output);
    };
    await use({ url, send: clientOf(url), stop, until });
  } finally {
    child.kill("SIGKILL");
    await ended;
  }
}

test("the embedded school keeps out a second process, and starts again after a kill", () =>
  inTemporaryFolder(async (folder) => {
    const env = envFor(folder);
    await withProcess(env, async ({ send, until }) => {
      assert.equal((await send("POST", "/students", applicant("ada"))).status, 201);
      await until(async () => (await readMails(folder)).length);
      const second = await runProgram(main, [], { env });
      assert.equal(second.code, 1);
      assert.match(second.stderr, /Cannot start the school: .*audit\.jsonl/);
    });
    await withProcess(env, async ({ send, stop }) => {
      assert.equal((await send("GET", "/students/1")).data.name, "ada");
      await stop("SIGINT");
    });
  }));

test(
  "on PostgreSQL, stored mail goes out at the next start, and SIGTERM lets a request end",
  needsPostgres,
  () =>
    inTemporaryFolder(async (dataFolder) => {
      const server = await startPostgres();
      const closer = new Closer();
      try {
        const options = { dataFolder, databaseUrl: server.url, logger: recordingLogger().logger };
        const { students, durable } = await openSchool(options, closer);
        await durable.stop();
        await students.enrol(applicant("ada"));
        await closer.close();
        assert.deepEqual(await readMails(dataFolder), []);

        const env = envFor(dataFolder, { DATABASE_URL: server.url });
        await withProcess(env, async ({ url, stop, until }) => {
          await until(async () => (await readMails(dataFolder)).length === 1);
          const clash = await runProgram(main, [], { env: { ...env, PORT: new URL(url).port } });
          assert.deepEqual([clash.code, /in use/.test(clash.stderr)], [1, true], clash.stderr);

          const slow = request(`${url}/students`, {
            method: "POST",
            headers: { expect: "100-continue" },
          });
          slow.flushHeaders();
          await once(slow, "continue");
          const stopped = stop("SIGTERM");
          await until(() => clientOf(url)("GET", "/students").then(() => false, () => true));
          slow.end(JSON.stringify(applicant("bob")));
          const [response] = await once(slow, "response");
          assert.equal(response.resume().statusCode, 201);
          await stopped;
        });
      } finally {
        await closer.close();
        await server.stop();
      }
    }),
);

test("wrong settings are named, and a database password is not shown", () => {
  assert.throws(() => readConfig({ PORT: "http" }), /PORT must be a number .* got "http"/);
  assert.throws(() => readConfig({ PORT: "65536" }), /PORT must be/);
  assert.throws(() => readConfig({ DATABASE_URL: "mysql://a:pw@b" }), {
    message: "DATABASE_URL must start with postgres://",
  });
  assert.match(readConfig({}).dataFolder, /\.callweave.school$/);
});

import assert from "node:assert/strict";
import { once } from "node:events";
import { request } from "node:http";
import pg from "pg";
import { runProgram, sleep, startProgram } from "../support/runtime.ts";
import { applicant, clientOf, readMails } from "./setup.ts";

const main = "tests/school/quick-main.ts";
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

/** Each closes the school that it is given, and starts the program on its data. */
export async function survivesKill({ dataFolder, close }) {
  await close();
  const env = envFor(dataFolder);
  await withProcess(env, async ({ send, until }) => {
    assert.equal((await send("POST", "/students", applicant("ada"))).status, 201);
    await until(async () => (await readMails(dataFolder)).length);
    const second = await runProgram(main, [], { env });
    assert.equal(second.code, 1);
    assert.match(second.stderr, /Cannot start the school: .*audit\.jsonl/);
  });
  await withProcess(env, async ({ send, stop }) => {
    assert.equal((await send("GET", "/students/1")).data.name, "ada");
    await stop("SIGINT");
  });
}

export async function deliversAtNextStart(school) {
  const { students, durable, database, dataFolder, databaseUrl, close } = school;
  const { total } = await database.audit.query({});
  await durable.stop();
  await students.enrol(applicant("ada"));
  const withTheRow = await database.query(
    "select name from pgboss.job where xmin = (select xmin from students) order by name",
  );
  assert.deepEqual(withTheRow, [{ name: "callweave/welcome-mail" }]);
  await close();
  assert.deepEqual(await readMails(dataFolder), []);

  const env = envFor(dataFolder, { DATABASE_URL: databaseUrl });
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
  const client = new pg.Client(databaseUrl);
  await client.connect();
  const { rowCount } = await client.query("table callweave_audit").finally(() => client.end());
  assert.equal(rowCount, total + 2);
}

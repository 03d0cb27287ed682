import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { freePort } from "./postgres.ts";

const isInstalled = spawnSync("redis-server", ["--version"]).status === 0;
const missing = "Redis is not installed: found no redis-server";

/**
 * Options for a test that needs a server: `test("...", needsRedis, async () => ...)`. Without one
 * the test is reported as skipped, except in CI, where `startRedis` fails it.
 */
export const needsRedis = isInstalled || process.env.CI ? {} : { skip: missing };

function launch(port, folder) {
  const flags = ["--port", `${port}`, "--bind", "127.0.0.1", "--dir", folder, "--save", ""];
  const server = spawn("redis-server", flags, { stdio: ["ignore", "pipe", "ignore"] });
  let log = "";
  return new Promise((resolve, reject) => {
    server.stdout.on("data", (chunk) => {
      if ((log += chunk).includes("Ready to accept connections")) resolve(server);
    });
    server.on("error", reject).on("exit", () => reject(new Error(`Cannot start Redis: ${log}`)));
  });
}

/**
 * Starts an empty throwaway server on loopback: `{ url, crash(), start(), stop() }`. After a crash,
 * `start` brings it back on the same port, with what the last `SAVE` wrote.
 */
export async function startRedis() {
  if (!isInstalled) throw new Error(missing);
  const folder = mkdtempSync(join(tmpdir(), "callweave-redis-"));
  let server, port;
  function cleanUp() {
    process.off("exit", cleanUp);
    server?.kill("SIGKILL");
    rmSync(folder, { recursive: true, force: true });
  }
  async function crash() {
    if (server?.kill("SIGKILL")) await once(server, "close");
    server = undefined;
  }

  process.on("exit", cleanUp);
  for (let attempt = 1; !server; attempt++) {
    // Another process may take the port between our look and the server's.
    server = await launch(port = await freePort(), folder).catch((error) => {
      if (attempt === 3) throw error;
    });
  }
  return {
    url: `redis://127.0.0.1:${port}`,
    crash,
    start: async () => void (server = await launch(port, folder)),
    stop: () => crash().then(cleanUp),
  };
}

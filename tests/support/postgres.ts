import { execFile, spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import process from "node:process";
import { promisify } from "node:util";
import { root } from "./runtime.ts";

const execute = promisify(execFile);

const debian = "/usr/lib/postgresql";
const binaries = [
  ...(fs.existsSync(debian) ? fs.readdirSync(debian) : [])
    .sort((left, right) => right - left)
    .map((version) => join(debian, version, "bin")),
  ...(process.env.PATH ?? "").split(delimiter),
].find((folder) =>
  ["initdb", "pg_ctl", "postgres"].every((name) => fs.existsSync(join(folder, name)))
);

const missing = "PostgreSQL is not installed: found no initdb, pg_ctl and postgres";

/**
 * Options for a test that needs a server: `test("...", needsPostgres, async () => ...)`. Without
 * one the test is reported as skipped, except in CI, where `startPostgres` fails it.
 */
export const needsPostgres = binaries || process.env.CI ? {} : { skip: missing };

// PostgreSQL refuses to run as root.
const isRoot = process.getuid?.() === 0;
function commandLine(name, args) {
  const program = join(binaries, name);
  return isRoot ? ["runuser", ["-u", "postgres", "--", program, ...args]] : [program, args];
}

/** Makes an empty cluster in `data`. initdb takes ten times as long as a copy of what it once made. */
async function createCluster(data, initdb) {
  const built = Math.round(fs.statSync(join(binaries, "postgres")).mtimeMs);
  const cache = join(root, "node_modules", ".cache");
  const template = join(cache, `callweave-postgres-${process.getuid?.()}-${built}`);
  if (fs.existsSync(template)) return execute("cp", ["-Rp", template, data]);
  await initdb();
  fs.mkdirSync(cache, { recursive: true });
  const draft = `${template}-${randomUUID()}`;
  await execute("cp", ["-Rp", data, draft]);
  // Of several test files that get here at once, one wins.
  await fs.promises.rename(draft, template).catch(() => fs.rmSync(draft, { recursive: true }));
}

export function freePort() {
  return new Promise((resolve, reject) => {
    const server = createServer().on("error", reject).listen(0, "127.0.0.1", () => {
      const { port } = server.address();
      server.close(() => resolve(port));
    });
  });
}

/**
 * Starts an empty throwaway server on loopback: `{ url, restart(mode?), stop() }`. `restart` keeps
 * the port and the data; its mode is "fast", or "immediate" for a crash. `settings` are server
 * parameters. fsync is off unless they turn it on, which only a power cut could tell.
 */
export async function startPostgres(settings = {}) {
  if (!binaries) throw new Error(missing);
  const folder = fs.mkdtempSync(join(tmpdir(), "callweave-postgres-"));
  const data = join(folder, "data");
  const log = join(folder, "server.log");
  const run = (name, ...args) =>
    execute(...commandLine(name, ["-D", data, ...args]), { cwd: folder });
  const stop = () => {
    process.off("exit", stop);
    spawnSync(...commandLine("pg_ctl", ["-D", data, "-m", "immediate", "stop"]), { cwd: tmpdir() });
    fs.rmSync(folder, { recursive: true, force: true });
  };
  const start = (port) => {
    const all = { port, listen_addresses: "127.0.0.1", unix_socket_directories: "", fsync: "off" };
    const flags = Object.entries({ ...all, ...settings })
      .map(([name, value]) => `-c ${name}='${value}'`);
    return run("pg_ctl", "-l", log, "-o", flags.join(" "), "-w", "-t", "120", "start");
  };

  process.on("exit", stop);
  try {
    if (isRoot) await execute("chown", ["postgres:", folder]);
    const flags = ["-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"];
    await createCluster(data, () => run("initdb", ...flags));
    for (let attempt = 1;; attempt++) {
      const port = await freePort();
      try {
        await start(port);
      } catch (error) {
        // Another process may take the port between our look and the server's.
        if (attempt < 3) continue;
        throw new Error(`Cannot start PostgreSQL: ${fs.readFileSync(log, "utf8")}`, {
          cause: error,
        });
      }
      return {
        url: `postgres://postgres@127.0.0.1:${port}/postgres`,
        async restart(mode = "fast") {
          await run("pg_ctl", "-m", mode, "-w", "-t", "120", "stop");
          await start(port);
        },
        stop: async () => stop(),
      };
    }
  } catch (error) {
    stop();
    throw error;
  }
}

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import process from "node:process";
import { promisify } from "node:util";
import { freePort } from "./postgres.ts";
import { sleep } from "./runtime.ts";

const execute = promisify(execFile);

// MySQL or MariaDB. MYSQLD names a server that is not on the PATH.
const mysqld = process.env.MYSQLD ??
  [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
    .flatMap((folder) => ["mysqld", "mariadbd"].map((name) => join(folder, name)))
    .find((file) => fs.existsSync(file));

const missing = "MySQL is not installed: found no mysqld or mariadbd, and MYSQLD is not set";

/** Options for a test that needs a server. Without one it is skipped, except in CI, where it fails. */
export const needsMysql = mysqld || process.env.CI ? {} : { skip: missing };

async function initialize(flags) {
  const { stdout } = await execute(mysqld, ["--version"]);
  if (!stdout.includes("MariaDB")) return execute(mysqld, [...flags, "--initialize-insecure"]);
  const base = dirname(dirname(mysqld));
  return execute(join(base, "bin/mariadb-install-db"), [
    ...flags,
    `--basedir=${base}`,
    "--auth-root-authentication-method=normal",
  ]);
}

async function connectWhenReady(port, server) {
  const { createConnection } = await import("mysql2/promise");
  while (server.exitCode === null && server.signalCode === null) {
    const connection = await createConnection({ host: "127.0.0.1", port, user: "root" })
      .catch(() => sleep(100));
    if (connection) return connection;
  }
}

/** Starts an empty throwaway server on loopback: `{ url, stop() }`. */
export async function startMysql() {
  if (!mysqld) throw new Error(missing);
  const folder = fs.mkdtempSync(join(tmpdir(), "callweave-mysql-"));
  const log = join(folder, "server.log");
  const flags = [
    ...["--no-defaults", `--datadir=${join(folder, "data")}`, `--log-error=${log}`],
    ...["--innodb-flush-log-at-trx-commit=0", "--innodb-doublewrite=0", "--skip-log-bin"],
    // The folder that a distribution builds in may be closed to this user.
    "--secure-file-priv=",
    ...process.getuid?.() === 0 ? ["--user=root"] : [],
  ];
  let server;
  function remove() {
    process.off("exit", remove);
    server?.kill("SIGKILL");
    fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }

  process.on("exit", remove);
  try {
    await initialize(flags);
    // Another process may take the port between our look and the server's.
    for (let attempt = 1; attempt <= 3; attempt++) {
      const port = await freePort();
      server = spawn(mysqld, [
        ...[...flags, `--port=${port}`, "--bind-address=127.0.0.1", "--loose-mysqlx=0"],
        ...[`--socket=${join(folder, "socket")}`, "--performance-schema=0"],
      ], { stdio: "ignore" });
      const exited = once(server, "exit");
      const connection = await connectWhenReady(port, server);
      if (!connection) continue;
      await connection.query("create database app").finally(() => connection.end());
      return {
        url: `mysql://root@127.0.0.1:${port}/app`,
        stop: () => (server.kill("SIGKILL"), exited.then(remove)),
      };
    }
    throw new Error(`Cannot start MySQL: ${fs.readFileSync(log, "utf8")}`);
  } catch (error) {
    remove();
    throw error;
  }
}

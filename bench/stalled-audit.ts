// An app whose audit store stalls for ever, with default options and a heap of 256 MB:
//   npx tsx bench/stalled-audit.ts [node] [deno] [bun] [table] [own] [small] [long] [nested] [cut]
// "table" is a PostgreSQL table that another session has locked, and "own" a store that never answers.
// The app has to answer every call and every request, and to report every record. Bun's heap has no
// limit to set, so there the records may take 512 MiB.
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { buildSync } from "esbuild";
import { startPostgres } from "../tests/support/postgres.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const heap = ["--max-old-space-size=256", "--expose-gc"];
const commands = {
  node: ["node", ...heap],
  deno: [join(root, "node_modules/.bin/deno"), "run", "-A", "--no-config", `--v8-flags=${heap}`],
  bun: [join(root, "node_modules/.bin/bun")],
};
const stores = ["table", "own"];
/** How many calls are made with each shape of argument: well over what fits. */
const callsOf = { small: 300_000, long: 20_000, nested: 30_000, cut: 20_000 };

const program = `
import { once } from "node:events";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import process from "node:process";
import { aspect, createBus } from "./mod.ts";
import { auditCalls, openAuditPostgres } from "./src/audit/mod.ts";
import { withContext } from "./src/context/mod.ts";

const { root, url, kind, shape, calls } = JSON.parse(process.argv[2]);
const argumentOf = {
  small: (number) => ({ email: "user" + number + "@example.com" }),
  long: (number) => Array.from({ length: 20 }, () => (number + " € ").repeat(120)),
  nested: (number) => Array.from({ length: 40 }, (_, row) => ({ [number + "-" + row]: [{}, {}, []] })),
  // A snapshot cuts it, and the slice must not keep the whole alive.
  cut: (number) => Buffer.alloc(100_000, number + " ").toString(),
}[shape];

const held = [];
const { Pool } = createRequire(root)("pg");
const pool = new Pool({ connectionString: url });
const store = kind === "table"
  ? await openAuditPostgres(pool)
  : { append: (entry) => new Promise((confirm) => held.push({ entry, confirm })) };
if (kind === "table") await (await pool.connect()).query("begin; lock table callweave_audit");

const reported = { refused: 0, timedOut: 0 };
const bus = createBus({
  onError({ message, entry }) {
    if (entry.method !== "save") process.exit(1);
    if (message.includes("not keeping up")) reported.refused++;
    if (message.includes("has not confirmed")) reported.timedOut++;
  },
});
auditCalls(bus, { store });
const users = aspect({ save: (_user, number) => number }, { name: "Users", bus });

let served = 0;
const server = createServer((_request, response) => {
  for (const end = served + 500; served < end; served++) {
    const context = { actor: "ada", requestId: "request-" + served };
    if (withContext(context, () => users.save(argumentOf(served), served)) !== served) process.exit(1);
  }
  response.end();
});
// On a busy machine, an idle connection would be closed just as the next request is sent on it.
server.keepAliveTimeout = 0;
await once(server.listen(0, "127.0.0.1"), "listening");

function heapUsed() {
  globalThis.Bun ? Bun.gc(true) : gc();
  return process.memoryUsage().heapUsed;
}
const before = heapUsed();
while (served < calls) await (await fetch("http://127.0.0.1:" + server.address().port)).text();
const grownMiB = (heapUsed() - before) / 2 ** 20;
await bus.drain();
console.log(JSON.stringify({ served, ...reported, grownMiB }));
process.exit(0);
`;

const words = process.argv.slice(2);
const choices = [Object.keys(commands), stores, Object.keys(callsOf)];
const unknown = words.find((word) => !choices.flat().includes(word));
if (unknown) throw new Error(`Unknown "${unknown}". Choose from ${choices.flat().join(", ")}`);
const [runtimes, kinds, shapes] = choices.map((all) => {
  const named = all.filter((name) => words.includes(name));
  return named.length ? named : all;
});

const folder = mkdtempSync(join(tmpdir(), "callweave-bench-"));
const outfile = join(folder, "app.mjs");
const { url, stop } = await startPostgres();

async function measure(runtime, kind, shape) {
  const [command, ...flags] = commands[runtime];
  const calls = callsOf[shape];
  const task = JSON.stringify({ root, url, kind, shape, calls });
  const { stdout } = await promisify(execFile)(command, [...flags, outfile, task]);
  const { served, refused, timedOut, grownMiB } = JSON.parse(stdout);
  if (served !== calls || refused + timedOut !== calls) throw new Error(`Lost count: ${stdout}`);
  return `${served} calls served, ${refused} records refused, ${timedOut} held and timed out, ` +
    `heap +${grownMiB.toFixed(0)} MiB`;
}

try {
  const stdin = { contents: program, resolveDir: root };
  buildSync({ stdin, outfile, bundle: true, format: "esm", platform: "node" });
  for (const runtime of runtimes) {
    for (const kind of kinds) {
      for (const shape of shapes) {
        const outcome = await measure(runtime, kind, shape).catch((error) => {
          process.exitCode = 1;
          return `FAILED: ${/FATAL.*|Fatal.*/.exec(error.stderr)?.[0] ?? error.message}`;
        });
        console.log(`${runtime.padEnd(5)}${kind.padEnd(6)}${shape.padEnd(7)}${outcome}`);
      }
    }
  }
} finally {
  await stop();
  rmSync(folder, { recursive: true, force: true });
}

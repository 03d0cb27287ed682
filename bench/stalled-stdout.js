// What the log does to a program whose standard output is a pipe that nobody reads.
// npm run build && node bench/stalled-stdout.js [node] [deno] [bun]
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeSync } from "node:fs";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const commands = { node: [process.execPath], deno: ["deno", "run", "-A"], bun: ["bun", "run"] };
const calls = 50_000;
const quietMs = 5000;

const loggers = {
  default: () => undefined,
  pino: (pino) => pino(),
  "pino, sync: true": (pino) => pino(pino.destination({ sync: true })),
  "pino, to a file": (pino) => pino(pino.destination("/dev/null")),
  "pino, sync: false, maxLength": (pino) =>
    pino(pino.destination({ sync: false, maxLength: 8 * 2 ** 20 })),
};

/** Logs lines of about 1 kB, and reports its progress on standard error. */
async function log(kind) {
  const [{ aspect }, { logCalls }, { default: pino }] = await Promise.all(
    ["callweave", "callweave/log", "pino"].map((name) => import(name)),
  );
  const notes = aspect({ save: (text) => text.length });
  logCalls(notes, { logger: loggers[kind](pino) });
  for (let done = 0; done <= calls; done++) {
    if (done % 50 === 0) {
      writeSync(2, `${done} ${process.memoryUsage().rss}\n`);
      await sleep(0);
    }
    notes.save(`${done} `.padEnd(800, "x"));
  }
  await sleep(10 * quietMs);
}

async function watch(runtime, kind) {
  const [command, ...flags] = commands[runtime];
  const file = fileURLToPath(import.meta.url);
  // A shell's pipe, as in `app | reader`. Node's own "pipe" is a socket.
  const script = '"$@" | sleep 600';
  const child = spawn("sh", ["-c", script, "sh", command, ...flags, file, "--log", kind], {
    detached: true,
    stdio: ["ignore", "ignore", "pipe"],
  });
  let output = "";
  child.stderr.on("data", (text) => output += text);
  await once(child.stderr, "data");
  for (let seen = -1; seen < output.length; await sleep(quietMs)) seen = output.length;
  process.kill(-child.pid, "SIGKILL");
  const reports = output.trim().split("\n").map((line) => line.split(" ").map(Number));
  const [done, memory] = reports.at(-1);
  if (Number.isNaN(done)) throw new Error(output);
  if (done < calls) return `stops within ${done + 50} calls`;
  // Over the second half, when the runtime has warmed up.
  const growth = (memory - reports[reports.length >> 1][1]) / (calls / 2);
  return `goes on, and grows by ${Math.round(growth)} bytes a line`;
}

const words = process.argv.slice(2);
if (words[0] === "--log") await log(words[1]);
else {
  for (const runtime of words.length ? words : Object.keys(commands)) {
    for (const kind of Object.keys(loggers)) {
      console.log(`${runtime}, ${kind}: ${await watch(runtime, kind)}`);
    }
  }
}

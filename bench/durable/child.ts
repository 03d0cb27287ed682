import { once } from "node:events";
import process from "node:process";
import { createInterface } from "node:readline";
import { startProgram } from "../../tests/support/runtime.ts";

const running = new Set();
process.on("exit", () => running.forEach((child) => child.kill("SIGKILL")));

/** Starts a program of this folder. The two sides talk in lines of JSON, and its first says "ready". */
export function startChild(file, settings, onMessage = () => {}) {
  const child = startProgram(`bench/durable/${file}`, [JSON.stringify(settings)], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const lines = createInterface({ input: child.stdout });
  lines.on("line", (line) => onMessage(JSON.parse(line)));
  const closed = once(child, "close");
  running.add(child);
  closed.then(([code]) => {
    if (running.delete(child)) throw new Error(`${file} ended by itself, with code ${code}`);
  });
  const next = async () => JSON.parse((await once(lines, "line"))[0]);
  return {
    ready: next(),
    next,
    send: (message) => child.stdin.write(JSON.stringify(message) + "\n"),
    async kill() {
      running.delete(child);
      child.kill("SIGKILL");
      await closed;
    },
  };
}

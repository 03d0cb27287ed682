import { once } from "node:events";
import { createInterface } from "node:readline";
import { startProgram } from "../support/runtime.ts";

/** Calls `use(start)`, where `start(program, path)` gives a child to talk to. None outlives `use`. */
export async function withChildren(use) {
  const children = [];
  function start(program, path) {
    const child = startProgram(`tests/audit/programs/${program}.ts`, [path]);
    const closed = once(child, "close");
    const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    let stderr = "";
    child.stderr.on("data", (text) => stderr += text);
    const handle = {
      pid: child.pid,
      /** The next line, or `undefined` after the last. */
      async read() {
        const { value } = await lines.next();
        if (value === undefined && stderr) throw new Error(stderr);
        return value;
      },
      ask: (line) => (child.stdin.write(`${line}\n`), handle.read()),
      kill: () => (child.kill("SIGKILL"), closed),
      end: () => (child.stdin.end(), closed),
    };
    children.push(handle);
    return handle;
  }
  try {
    await use(start);
  } finally {
    await Promise.all(children.map((child) => child.kill()));
  }
}

import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { startPlain } from "../cli/callweave.ts";
import { inTemporaryFolder, root, runtime } from "../support/runtime.ts";

/** Calls `use(file)` with one of the programs. Node gets a bundle, which starts far sooner. */
export async function withProgram(name, use) {
  const source = join(root, `tests/audit/programs/${name}.ts`);
  if (runtime !== "node") return use(source);
  const { build } = await import("esbuild");
  return inTemporaryFolder(async (folder) => {
    const outfile = join(folder, `${name}.mjs`);
    const js = 'const require = (await import("node:module")).createRequire(import.meta.url);';
    const options = { bundle: true, format: "esm", platform: "node", banner: { js } };
    await build({ entryPoints: [source], outfile, ...options });
    return use(outfile);
  });
}

/** Calls `use(start)`, where `start(...args)` gives a child to talk to. None outlives `use`. */
export const withChildren = (name, use) => withProgram(name, (file) => runChildren(file, use));

async function runChildren(file, use) {
  const children = [];
  function start(...args) {
    const child = startPlain(file, args);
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

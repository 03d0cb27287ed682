import Module, { createRequire } from "node:module";
import { isAbsolute } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { isModuleNamespaceObject } from "node:util/types";

/** The paths of the modules that this thread has loaded. It fails where the inspector is denied. */
export async function loadedModules(): Promise<string[]> {
  const names = process.versions.bun ? await modulesOfBun() : await scriptsOfV8();
  const paths = names.map((name) => name.startsWith("file:") ? fileURLToPath(name) : name);
  return [...new Set(paths.filter((path) => isAbsolute(path)))];
}

/** Bun lists ES modules here too, but only once they have run. */
async function modulesOfBun(): Promise<string[]> {
  // Those that are imported beside the caller run as soon as it waits.
  await new Promise((resolve) => setImmediate(resolve));
  return Object.keys(createRequire(process.execPath).cache);
}

/** Only the debugger can list ES modules. This session is inside the process, and opens no port. */
async function scriptsOfV8(): Promise<string[]> {
  const { Session } = await import("node:inspector");
  const session = new Session();
  const urls: string[] = [];
  session.connect();
  try {
    session.on("Debugger.scriptParsed", ({ params }) => urls.push(params.url));
    await new Promise((resolve, reject) =>
      session.post("Debugger.enable", (error) => error ? reject(error) : resolve(undefined))
    );
  } finally {
    session.disconnect();
  }
  return urls;
}

/** Calls `look` when `loadedModules` may have come to hold a module that passed by every hook. */
export function whenModulesMayBeMissed(look: () => void): void {
  const { bun, deno, node } = process.versions;
  const extensions: Record<string, unknown> = Reflect.get(Module, "_extensions");
  const loader = extensions[".js"];
  // Bun's entry has run only by then. A loader that came after ours may read files for itself.
  const afterStart = () => (bun || extensions[".js"] !== loader) && look();
  setTimeout(afterStart, 1000).unref();
  process.once("beforeExit", afterStart);

  // Node 20 shows no hook what a required ES module imports, and Deno not even the module.
  if (!deno && !node.startsWith("20.")) return;
  const prototype = Module.prototype as unknown as { exports: unknown; load(path: string): void };
  const load = prototype.load;
  let soon: NodeJS.Immediate | undefined;
  prototype.load = function (path) {
    load.call(this, path);
    if (!isModuleNamespaceObject(this.exports)) return;
    clearImmediate(soon);
    soon = setImmediate(look);
  };
}

import Module, { syncBuiltinESMExports } from "node:module";
import process from "node:process";
import {
  isMainThread,
  MessageChannel,
  parentPort,
  receiveMessageOnPort,
} from "node:worker_threads";
import { hookBun } from "./bun.ts";
import { createFileWeaver, type FileWeaver, type OnFile, type Settings } from "./file-weaver.ts";
import { type LoadHook, weaveLoaded } from "./load-hook.ts";
// Loaded by path below. JSR compiles for npm only the files that some import reaches.
import type {} from "./thread-hooks.ts";
import { hasLoaderHooks, hasSoundSyncHooks } from "./versions.ts";

type RegisterHooks = (hooks: { load: LoadHook }) => { deregister(): void };

interface Installed {
  weave(source: string, path: string): string;
  seen(): ReadonlySet<string>;
}

/** Every set of hooks on this thread, oldest first, from whichever copy of the package. */
function installed(): Installed[] {
  const key = Symbol.for("callweave.register.v1");
  if (!(key in globalThis)) Object.defineProperty(globalThis, key, { value: [] });
  return Reflect.get(globalThis, key);
}

/** Node runs each `--require` on its thread for hooks too, where adding hooks ends the process. */
export const isHooksThread = (): boolean =>
  !isMainThread && !parentPort && !process.versions.deno && !process.versions.bun;

/** Whether an included file has come through any of the hooks on this thread. */
export const wasSeenByHooks = (path: string): boolean =>
  installed().some((hooks) => hooks.seen().has(path));

export const hasSeenAnyFile = (): boolean => installed().some((hooks) => hooks.seen().size > 0);

/**
 * Has each included module woven as the runtime loads it, by the means that the runtime offers.
 * Where Node runs hooks on another thread, `onFile` hears a little later, at the latest on exit.
 */
export function hookLoaders(settings: Settings, onFile: OnFile): FileWeaver {
  const { node, deno, bun } = process.versions;
  const registerHooks: RegisterHooks | undefined = Reflect.get(Module, "registerHooks");
  if (!bun && !(deno ? registerHooks : hasLoaderHooks(node))) {
    const needed = deno ? "a Deno that has module.registerHooks" : "Node 20.6 or later";
    throw new Error(`Cannot weave modules as they load: it takes ${needed}.`);
  }

  const seen = new Set<string>();
  const note: OnFile = (report) => {
    seen.add(report.path);
    onFile(report);
  };
  const weaver = createFileWeaver(settings, note);
  const load: LoadHook = (url, context, next) =>
    weaveLoaded(weaver, url, context, next(url, context));
  let flush: (() => void) | undefined;

  if (bun) hookBun(weaver, settings, note);
  else if (deno) hookDeno(registerHooks!, load);
  else if (hasSoundSyncHooks(node)) hookOutermost("registerHooks", [{ load }]);
  else flush = hookThread(settings, note);
  if (!bun && !installed().length) hookCompile();

  installed().push({
    weave: weaver.weave,
    seen() {
      flush?.();
      return seen;
    },
  });
  return weaver;
}

/**
 * Whatever `require` loads on Node and Deno goes through `Module.prototype._compile`. The oldest
 * hooks come first, as they do for `import`, so the tracer's are ahead of the program's.
 */
function hookCompile(): void {
  const prototype = Module.prototype as unknown as {
    _compile(source: string, path: string, ...rest: unknown[]): unknown;
  };
  const compile = prototype._compile;
  prototype._compile = function (source, path, ...rest) {
    const code = installed().reduce((code, hooks) => hooks.weave(code, path), source);
    return compile.call(this, code, path, ...rest);
  };
}

/**
 * Node asks the newest loader first, and one that reads a file for itself never asks ours. So ours
 * is added again after each later one. `again` holds the arguments for that.
 */
function hookOutermost(key: "register" | "registerHooks", first: unknown[], again = first): void {
  const add = Reflect.get(Module, key) as (...args: unknown[]) => unknown;
  add(...first);
  Reflect.set(Module, key, (...args: unknown[]) => {
    const result = add(...args);
    add(...again);
    return result;
  });
  syncBuiltinESMExports();
}

function hookDeno(registerHooks: RegisterHooks, load: LoadHook): void {
  const register = () =>
    registerHooks({
      // `next` would read WebAssembly as text. No source leaves it to Deno's own loader.
      load: (url, context, next) =>
        /\.wasm(?:[?#]|$)/.test(url)
          ? { source: null, shortCircuit: true }
          : load(url, context, next),
    });
  // With a hook in place, `require` takes JSON for JavaScript, and fails on an ES module's imports.
  let hooks: { deregister(): void } | undefined = register();
  const loader = Module as unknown as { _load(...args: unknown[]): unknown };
  const require = loader._load;
  loader._load = function (...args) {
    if (!hooks) return require.apply(this, args);
    hooks.deregister();
    hooks = undefined;
    try {
      return require.apply(this, args);
    } finally {
      hooks = register();
    }
  };
}

function hookThread(settings: Settings, onFile: OnFile): () => void {
  const { port1: ours, port2: port } = new MessageChannel();
  const extension = import.meta.url.endsWith(".ts") ? ".ts" : ".js";
  const url = new URL(`thread-hooks${extension}`, import.meta.url);
  hookOutermost("register", [url, { data: { settings, port }, transferList: [port] }], [url]);
  function flush(): void {
    for (let next; (next = receiveMessageOnPort(ours));) onFile(next.message);
  }
  ours.on("message", onFile).unref();
  process.on("exit", flush);
  return flush;
}

import { readFileSync } from "node:fs";
import Module from "node:module";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { ownModule, type Settings } from "../settings.ts";
import { isInstrumented, readSource } from "../source/instrument.ts";
import type { Agent } from "./agent.ts";
import { type Admit, admitter, instrumentLoaded, resolveSelf } from "./load-hook.ts";
import { type CommonJsModule, registerHooks } from "./module-api.ts";
import type { Writer } from "./writer.ts";

type OnLoad = (options: { filter: RegExp }, load: (module: { path: string }) => object) => void;
type Bun = { plugin(plugin: { name: string; setup(build: { onLoad: OnLoad }): void }): void };

/** Has each included module instrumented as the runtime loads it, by the means that it offers. */
export function hookLoaders(settings: Settings, agent: Agent, writer: Writer): void {
  const admit = admitter(settings, writer);
  if (process.versions.bun) return hookBun(Reflect.get(globalThis, "Bun"), settings, admit);
  hookCommonJs(admit, agent);
  const host = process.versions.deno ? "deno" : "node";
  if (registerHooks && (host === "deno" || hasSoundHooks())) {
    registerHooks({
      resolve: host === "node" ? resolveSelf : undefined,
      load: (url, context, next) => instrumentLoaded(admit, url, context, next(url, context), host),
    });
  } else Module.register(ownModule("agent/thread-hooks"), { data: settings });
}

/** In earlier releases, `registerHooks` breaks CommonJS when another loader uses `register`. */
function hasSoundHooks(): boolean {
  const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
  return major > 25 || minor >= ({ 22: 23, 24: 12, 25: 2 }[major] ?? Infinity);
}

function hookCommonJs(admit: Admit, agent: Agent): void {
  const prototype = Module.prototype as unknown as CommonJsModule;
  const compile = prototype._compile;
  prototype._compile = function (text, path, ...rest) {
    const file = admit(path);
    if (!file || isInstrumented(text)) return compile.call(this, text, path, ...rest);
    const source = readSource(text, file);
    // `require` of an ES module comes this way too.
    if (source.isModule || String(rest[0]).startsWith("module")) {
      return compile.call(this, source.asModule(pathToFileURL(path).href), path, ...rest);
    }
    const result = compile.call(this, source.asCommonJs(), path, ...rest);
    // A top-level `return` skips what was added at the end.
    agent.loaded(file, this.exports);
    return result;
  };
}

/** A Bun plugin cannot decline a file, so its filter names exactly the included ones. */
function hookBun(bun: Bun, { files }: Settings, admit: Admit): void {
  const paths = Object.keys(files).map((path) => path.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  bun.plugin({
    name: "callweave",
    setup: (build) =>
      build.onLoad(
        { filter: new RegExp(`^(?:${paths.join("|")})(?:\\?.*)?$`) },
        ({ path: self }) => {
          const path = self in files ? self : self.slice(0, self.lastIndexOf("?"));
          const source = readSource(readFileSync(path, "utf8"), admit(path)!);
          return { contents: source.isModule ? source.asModule(self) : source.asCommonJs() };
        },
      ),
  });
}

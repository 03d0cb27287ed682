import { readFileSync } from "node:fs";
import Module from "node:module";
import process from "node:process";
import { canSelfImportInRequire, hasSoundSyncHooks } from "../node-versions.ts";
import { ownModule, type Settings } from "../settings.ts";
import { isInstrumented, readSource } from "../source/instrument.ts";
import type { Agent } from "./agent.ts";
import { type Admit, admitter, denoLoadHook, instrumentForNode, resolveSelf } from "./load-hook.ts";
import { type CommonJsModule, registerHooks } from "./module-api.ts";
import { countRequiredModules, pauseDuringRequire } from "./require-faults.ts";
import type { Writer } from "./writer.ts";

type OnLoad = (options: { filter: RegExp }, load: (module: { path: string }) => object) => void;
type Bun = { plugin(plugin: { name: string; setup(build: { onLoad: OnLoad }): void }): void };

/** Has each included module instrumented as the runtime loads it, by the means that it offers. */
export function hookLoaders(settings: Settings, agent: Agent, writer: Writer): void {
  const admit = admitter(settings, writer);
  if (process.versions.bun) return hookBun(Reflect.get(globalThis, "Bun"), settings, admit);
  hookCompile(admit, agent);
  if (process.versions.deno) {
    return pauseDuringRequire(() => registerHooks!({ load: denoLoadHook(admit) }));
  }
  const { node } = process.versions;
  const requiring = canSelfImportInRequire(node) ? new Int32Array(1) : countRequiredModules();
  if (!hasSoundSyncHooks(node)) {
    return Module.register(ownModule("agent/thread-hooks"), { data: { settings, requiring } });
  }
  registerHooks!({
    resolve: resolveSelf,
    load: (url, context, next) =>
      instrumentForNode({ admit, requiring, isThread: false }, url, context, next(url, context)),
  });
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

/** Whatever `require` loads on Node and Deno goes through `Module.prototype._compile`. */
function hookCompile(admit: Admit, agent: Agent): void {
  const prototype = Module.prototype as unknown as CommonJsModule;
  const compile = prototype._compile;
  prototype._compile = function (text, path, ...rest) {
    const file = admit(path);
    if (!file || isInstrumented(text)) return compile.call(this, text, path, ...rest);
    const source = readSource(text, file);
    // On Node 22, an ES module that is being required cannot import itself.
    const isModule = source.isModule || String(rest[0]).startsWith("module");
    const result = compile.call(
      this,
      isModule ? source.asModule() : source.asCommonJs(),
      path,
      ...rest,
    );
    // CommonJS needs this too, since a top-level `return` skips what was added at the end.
    agent.loaded(file, this.exports);
    return result;
  };
}

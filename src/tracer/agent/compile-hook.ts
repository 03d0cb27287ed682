// Whatever `require` loads on Node and Deno goes through `Module.prototype._compile`.
import Module from "node:module";
import { isInstrumented, readSource } from "../source/instrument.ts";
import type { Agent } from "./agent.ts";
import type { Admit } from "./load-hook.ts";
import type { CommonJsModule } from "./module-api.ts";

export function hookCompile(admit: Admit, agent: Agent): void {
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

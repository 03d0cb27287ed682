// Ways round the faults that `require` has while a `load` hook is registered.
import Module from "node:module";
import type { CommonJsModule } from "./module-api.ts";

/** Deno would take JSON for JavaScript, and fail to resolve a required ES module's imports. */
export function pauseDuringRequire(register: () => { deregister(): void }): void {
  let hooks: ReturnType<typeof register> | undefined = register();
  const loader = Module as unknown as { _load(...args: unknown[]): unknown };
  const load = loader._load;
  loader._load = function (...args) {
    if (!hooks) return load.apply(this, args);
    hooks.deregister();
    hooks = undefined;
    try {
      return load.apply(this, args);
    } finally {
      hooks = register();
    }
  };
}

/**
 * Before Node 24.12, a module that imports itself crashes the `require` of an ES module. The
 * counter returned is above zero during one, and can be read from the hooks' thread.
 */
export function countRequiredModules(): Int32Array {
  const counter = new Int32Array(new SharedArrayBuffer(4));
  const prototype = Module.prototype as unknown as CommonJsModule;
  const compile = prototype._compile;
  prototype._compile = function (text, path, format, ...rest) {
    const mayBeModule = format
      ? String(format).startsWith("module")
      : /^(?:import|export)[\s{*]/m.test(text);
    Atomics.add(counter, 0, +mayBeModule);
    try {
      return compile.call(this, text, path, format, ...rest);
    } finally {
      Atomics.sub(counter, 0, +mayBeModule);
    }
  };
  return counter;
}

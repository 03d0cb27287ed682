// What Deno loads ahead of the program. Unlike the library's modules, it runs on import.
import Module from "node:module";
import { fileURLToPath } from "node:url";
import { takeSettings } from "./take-settings.ts";

type Hook = (
  name: string,
  context: unknown,
  next: (name: string, context: unknown) => unknown,
) => unknown;

const registerHooks:
  | undefined
  | ((hooks: { load: Hook; resolve: Hook }) => { deregister(): void }) = Reflect.get(
    Module,
    "registerHooks",
  );

const settings = takeSettings();
if (settings) {
  if (!registerHooks) {
    throw new Error("Cannot trace: this Deno has no module.registerHooks. Upgrade it.");
  }
  // Deno resolves a bare name by the program's configuration, which need not know our packages.
  const { packages = {} } = settings;
  // Nor does it let CommonJS be imported from outside the program's packages, so a module requires it.
  const bridges = new Map(
    ["@babel/parser", "picomatch"].filter((name) => name in packages).map((name) => {
      const url = packages[name]!;
      const source = `import { createRequire } from "node:module";
      const all = createRequire(${JSON.stringify(url)})(${JSON.stringify(fileURLToPath(url))});
      export default all;
      export const { parse } = all;`;
      return [packages[name] = `${url}?bridge`, source];
    }),
  );
  const hooks = registerHooks({
    load: (url, context, next) =>
      bridges.has(url)
        ? { source: bridges.get(url), format: "module", shortCircuit: true }
        : next(url, context),
    resolve: (specifier, context, next) =>
      Object.hasOwn(packages, specifier)
        ? { url: packages[specifier]!, shortCircuit: true }
        : next(specifier, context),
  });
  const { start } = await import("./start.ts");
  hooks.deregister();
  start(settings);
}

// What Deno loads ahead of the program. Unlike the library's modules, it runs on import.
import Module from "node:module";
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
  const hooks = registerHooks({
    // Without a `load` hook, Deno resolves the whole graph beforehand and asks no hook.
    load: (url, context, next) => next(url, context),
    resolve: (specifier, context, next) =>
      Object.hasOwn(packages, specifier)
        ? { url: packages[specifier]!, shortCircuit: true }
        : next(specifier, context),
  });
  const { start } = await import("./start.ts");
  hooks.deregister();
  start(settings);
}

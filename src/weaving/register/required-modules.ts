// `require` takes an ES module past the load hooks: on Deno the module and its imports, and on Node 20
// its imports. That is refused before any of them runs.
import { readFileSync } from "node:fs";
import Module, { createRequire } from "node:module";
import { isAbsolute } from "node:path";
import process from "node:process";
import { staticImportsOf } from "../rewriter/mod.ts";
import { orNothing } from "./disk.ts";
import { isInPackage } from "./selection.ts";

/** Gives the name of an included file that has functions, and has not been woven. */
type NameIfMissed = (path: string) => string | undefined;

export function refuseRequiredModules(
  mayWeave: (path: string) => boolean,
  nameIfMissed: NameIfMissed,
): void {
  const read = (path: string) => orNothing(() => readFileSync(path, "utf8")) ?? "";
  const mayMatter = (path: string) => isAbsolute(path) && (!isInPackage(path) || mayWeave(path));

  function check(entry: string, source: string): void {
    const paths = new Set([entry]);
    for (const path of paths) {
      const imports = staticImportsOf(path === entry ? source : read(path), path);
      const name = imports && (path !== entry || process.versions.deno) && nameIfMissed(path);
      if (name) throw refusalOf(name, entry);
      for (const specifier of imports ?? []) {
        const imported = orNothing(() => createRequire(path).resolve(specifier));
        if (imported && mayMatter(imported)) paths.add(imported);
      }
    }
  }

  const prototype = Module.prototype as unknown as {
    load(path: string): void;
    _compile(source: string, path: string, ...rest: unknown[]): unknown;
  };
  const { load, _compile: compile } = prototype;
  if (process.versions.deno) {
    prototype.load = function (path) {
      if (mayMatter(path)) check(path, read(path));
      return load.call(this, path);
    };
  } else if (process.versions.node.startsWith("20.")) {
    // By then a loader such as tsx may have turned the module into CommonJS, which is woven.
    prototype._compile = function (source, path, ...rest) {
      if (mayMatter(path)) check(path, source);
      return compile.call(this, source, path, ...rest);
    };
  }
}

/** Its code is Node's own for this case, on which Mocha and others fall back to `import`. */
const refusalOf = (name: string, entry: string): Error =>
  Object.assign(
    new Error(
      `Cannot weave ${name}: require() of the ES module ${entry} would load it without advice. ` +
        "Use import, or exclude it.",
    ),
    { code: "ERR_REQUIRE_ESM" },
  );

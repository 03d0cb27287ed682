// Compiles the sources into dist/, the npm package: ES modules, and the same as CommonJS in dist/cjs.
import { spawnSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve } from "node:path";
import { rollup } from "rollup";

const manifest = JSON.parse(readFileSync("package.json", "utf8"));
const entries = Object.values(manifest.exports).filter((entry) => entry.require);

const commonJsPathOf = (module) => resolve("dist/cjs", relative("dist", module));
const specifier = (from, to) =>
  relative(dirname(from), to).replaceAll("\\", "/").replace(/^(?!\.)/, "./");

/** File by file, so that stack traces and bundlers see the same modules in both formats. */
async function writeCommonJs() {
  const modules = await rollup({
    input: [...entries.map((entry) => entry.default), ...Object.values(manifest.browser)],
    external: (name) => !name.startsWith(".") && !isAbsolute(name),
    treeshake: false,
    plugins: [{
      name: "import.meta.url",
      // Hooks and loaders that are started by their path run as ES modules, whoever starts them.
      resolveImportMeta(_url, { moduleId }) {
        const path = JSON.stringify(specifier(commonJsPathOf(moduleId), moduleId));
        return `new URL(${path}, require("node:url").pathToFileURL(__filename)).href`;
      },
    }],
  });
  await modules.write({
    dir: "dist/cjs",
    format: "cjs",
    preserveModules: true,
    preserveModulesRoot: "dist",
    exports: "named",
    esModule: true,
    generatedCode: { preset: "es2015", symbols: false },
    // Jest refuses `import()` unless Node has a flag.
    dynamicImportInCjs: false,
  });
  // Bundlers read these fields from the nearest package.json.
  const { sideEffects, browser } = manifest;
  const nearest = JSON.stringify({ type: "commonjs", sideEffects, browser });
  writeFileSync("dist/cjs/package.json", nearest.replaceAll("./dist/", "./"));
}

/** There is one set of types, so that a value from either format suits the other. */
function writeModuleDeclarations() {
  for (const entry of entries) {
    const declarations = `export * from "${specifier(entry.default, entry.require)}";\n`;
    writeFileSync(entry.default.replace(/\.js$/, ".d.ts"), declarations);
  }
}

rmSync("dist", { recursive: true, force: true });
const compile = "tsc -p tsconfig.build.json --declarationDir dist/cjs";
const { status } = spawnSync(compile, { shell: true, stdio: "inherit" });
if (status !== 0) process.exit(status ?? 1);
await writeCommonJs();
writeModuleDeclarations();

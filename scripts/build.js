// Compiles the sources into dist/, the npm package: ES modules file by file for bundlers, the same
// joined into a few *.node.js files for runtimes, and CommonJS in dist/cjs.
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { parse } from "@babel/parser";
import { nodeResolve } from "@rollup/plugin-node-resolve";
import MagicString from "magic-string";
import { rollup } from "rollup";

const manifest = JSON.parse(readFileSync("package.json", "utf8"));
const entries = Object.values(manifest.exports).filter((entry) => entry.require);
const hostChooser = manifest.browser["./dist/src/support/host/mod.js"];

/** The command is an ES module only, and these folders serve it alone. */
const commandOnly = /^src.tools.(cli|tracer|viewer)\b/;

const tslogEntry = manifest.exports["./tslog"].require;
const tslogCopy = "dist/cjs/vendor/tslog.js";

const inDist = (file) => resolve("dist", file);
const commonJsPathOf = (module) => resolve("dist/cjs", relative("dist", module));
const specifier = (from, to) =>
  relative(dirname(from), to).replaceAll("\\", "/").replace(/^(?!\.)/, "./");

/**
 * Bundlers for Workers obey the `browser` field too, so it leads to a file where conditions tell
 * them apart. Conditions alone would not do: Jest's jsdom claims to be a browser, and is Node.
 */
function writeHostChooser() {
  writeFileSync(hostChooser, 'export * from "#host";\n');
}

/** File by file, so that stack traces and bundlers see the same modules in both formats. */
async function writeCommonJs() {
  const modules = await rollup({
    input: readdirSync("dist", { recursive: true })
      .filter((file) => file.endsWith(".js") && !commandOnly.test(file)).map((file) =>
        join("dist", file)
      ),
    external: (_name, importer) => !!importer,
    makeAbsoluteExternalsRelative: false,
    treeshake: false,
    plugins: [{
      name: "import.meta.url",
      // Hooks and loaders that are started by their path run as ES modules, whoever starts them.
      resolveImportMeta(_url, { moduleId }) {
        const path = JSON.stringify(specifier(commonJsPathOf(moduleId), moduleId));
        return `new URL(${path}, require("node:url").pathToFileURL(__filename)).href`;
      },
    }],
    // A file that holds only types is empty.
    onwarn: (warning, warn) => warning.code === "EMPTY_BUNDLE" || warn(warning),
  });
  await modules.write({
    dir: "dist/cjs",
    format: "cjs",
    preserveModules: true,
    preserveModulesRoot: "dist",
    exports: "named",
    esModule: true,
    generatedCode: { preset: "es2015", symbols: false },
    // Or each call through a re-export would run a getter.
    externalLiveBindings: false,
    // A bundler may answer `require` with a package's ES module, as it does for mitt. The default
    // export is then a member of what is returned.
    interop: (name) => /^(\.|node:)/.test(name) ? "default" : "compat",
    paths: { tslog: specifier(tslogEntry, tslogCopy) },
    // Jest refuses `import()` unless Node has a flag.
    dynamicImportInCjs: false,
  });
  // Bundlers read these fields from the nearest package.json, and can require an ES module.
  const browser = {
    "./src/support/host/mod.js": specifier("dist/cjs/package.json", hostChooser),
    [specifier("dist/cjs/package.json", tslogCopy)]: "tslog",
  };
  const nearest = { type: "commonjs", sideEffects: manifest.sideEffects, browser };
  writeFileSync("dist/cjs/package.json", JSON.stringify(nearest));
}

/** Comments are a quarter of the text. Names and layout stay, for stack traces. */
function withoutComments(code) {
  const text = new MagicString(code);
  for (const { start, end, value } of parse(code, { sourceType: "module" }).comments) {
    if (!value.includes("@__")) text.remove(start, end);
  }
  return text.toString();
}

/**
 * Loads the parser at its first use, which a start from the weaver's cache never makes. The sources
 * cannot: a loader hook may not wait for `import()`, and JSR has no `require`.
 */
const lazyParser = {
  name: "@babel/parser",
  resolveId: (name) => name === lazyParser.name ? inDist("src/weaving/rewriter/parser.js") : null,
  load: (file) =>
    file === lazyParser.resolveId(lazyParser.name)
      ? `import { createRequire } from "node:module";
        let parser;
        export function parse(source, options) {
          parser ??= createRequire(import.meta.url)("${lazyParser.name}");
          // The hooks see the parser's own file too, while it is still loading.
          if (!Object.hasOwn(parser, "parse")) throw new Error("it is callweave's own parser");
          return parser.parse(source, options);
        }`
      : null,
};

/** Nearly every entry point needs the core and src/support, so each of the two is one file. */
function sharedChunks() {
  // The rest of src/support imports what few entry points need, such as `node:fs`.
  const commonSupport = /^src.support.(?!byte-budget|queue-memory|text-files)/;
  const core = new Set(["mod.js", "src/core/mod.js", "src/reach/internal.js"].map(inDist));
  let isComplete = false;
  return (file, { getModuleInfo }) => {
    for (const each of isComplete ? [] : core) {
      for (const imported of getModuleInfo(each).importedIds) core.add(imported);
    }
    isComplete = true;
    if (core.has(file)) return "src/core/shared";
    if (commonSupport.test(relative("dist", file))) return "src/support/shared";
  };
}

/**
 * A runtime pays for each file that it imports, so the `node` condition leads to a few large ones.
 * Bundlers ask for `module` first, and get the small files, which they can leave out one by one.
 */
async function writeJoined() {
  const nameOf = (file) => relative("dist", file).replaceAll("\\", "/").replace(/\.js$/, "");
  const threadHooks = inDist("src/weaving/register/thread-hooks.js");
  const modules = await rollup({
    input: {
      ...Object.fromEntries(
        entries.map((entry) => [nameOf(entry.node.default), resolve(entry.default)]),
      ),
      // Only Node loads this file, by its path, so the joined form takes its place.
      [nameOf(threadHooks)]: threadHooks,
    },
    external: (name) => !name.startsWith(".") && !isAbsolute(name) && name !== lazyParser.name,
    treeshake: { moduleSideEffects: false },
    plugins: [lazyParser, {
      name: "joined",
      // Paths are relative to the module's own file, which is still there.
      resolveImportMeta(_url, { chunkId, moduleId }) {
        const path = JSON.stringify(specifier(resolve("dist", chunkId), moduleId));
        return `new URL(${path}, import.meta.url).href`;
      },
      renderChunk: withoutComments,
    }],
    // Two files that import each other may fail as they load.
    onLog: (level, log, handle) => handle(log.code === "CIRCULAR_CHUNK" ? "error" : level, log),
  });
  await modules.write({
    dir: "dist",
    manualChunks: sharedChunks(),
    // In the folder of their sources, which stack traces then show, and the tracer goes by.
    chunkFileNames: ({ name, moduleIds }) =>
      `${name.includes("/") ? name : nameOf(moduleIds.at(-1))}.chunk.node.js`,
    hoistTransitiveImports: false,
    minifyInternalExports: false,
  });
}

/**
 * tslog is an ES module only, which neither Jest nor Node before 20.19 can require. So the CommonJS
 * build has a copy of it, converted and otherwise unchanged.
 */
async function writeTslogAsCommonJs() {
  const licence = readFileSync("node_modules/tslog/LICENSE", "utf8");
  const { version } = JSON.parse(readFileSync("node_modules/tslog/package.json", "utf8"));
  const tslog = await rollup({ input: "tslog", plugins: [nodeResolve()] });
  await tslog.write({
    file: tslogCopy,
    format: "cjs",
    banner: `/*! tslog ${version}\n\n${licence}*/`,
  });
}

/**
 * tslog's types need `Symbol.dispose`, whatever the user's `lib`. And without the attribute,
 * TypeScript refuses the types of an ES module in a CommonJS declaration.
 */
function adaptTslogDeclarations() {
  const file = tslogEntry.replace(/\.js$/, ".d.ts");
  const adapted = readFileSync(file, "utf8").replace(
    /^import (\{.*\}) from "tslog"/m,
    (_, names) =>
      `import type ${
        names.replaceAll("type ", "")
      } from "tslog" with { "resolution-mode": "import" }`,
  );
  writeFileSync(file, `/// <reference lib="esnext.disposable" />\n${adapted}`);
}

/** There is one set of types, so that a value from either format suits the other. */
function writeModuleDeclarations() {
  for (const entry of entries) {
    const declarations = `export * from "${specifier(entry.default, entry.require)}";\n`;
    for (const file of [entry.default, entry.node.default]) {
      writeFileSync(file.replace(/\.js$/, ".d.ts"), declarations);
    }
  }
}

rmSync("dist", { recursive: true, force: true });
const compile = "tsc -p tsconfig.build.json --declarationDir dist/cjs";
const { status } = spawnSync(compile, { shell: true, stdio: "inherit" });
if (status !== 0) process.exit(status ?? 1);
await writeCommonJs();
await writeJoined();
await writeTslogAsCommonJs();
adaptTslogDeclarations();
writeHostChooser();
writeModuleDeclarations();

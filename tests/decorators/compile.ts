import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { inTemporaryFolder, root } from "../support/runtime.ts";

const run = (tool, args) =>
  execFileSync(join(root, "node_modules/.bin", tool), args, { cwd: root, encoding: "utf8" });

/** Runs tsc with the project's settings. `files` start at the project's root. */
export function runTsc(folder, files, options) {
  const config = join(folder, "tsconfig.json");
  const typeRoots = [join(root, "node_modules/@types")];
  writeFileSync(
    config,
    JSON.stringify({
      extends: join(root, "tsconfig.json"),
      compilerOptions: { typeRoots, rootDir: root, ...options },
      include: [],
      files: files.map((file) => join(root, file)),
    }),
  );
  try {
    return run("tsc", ["-p", config]);
  } catch (error) {
    throw new Error(`tsc failed:\n${error.stdout}${error.stderr}`);
  }
}

const tsc = (options) => (folder, files) => {
  const emit = { noEmit: false, noCheck: true, noResolve: true, erasableSyntaxOnly: false };
  runTsc(folder, files, { ...emit, types: [], lib: ["es2022"], outDir: folder, ...options });
};

const esbuild = (compilerOptions) => (folder, files) =>
  run("esbuild", [
    ...files,
    `--outdir=${folder}`,
    "--outbase=.",
    "--target=es2022",
    "--log-level=error",
    `--tsconfig-raw=${JSON.stringify({ compilerOptions })}`,
  ]);

export const compilers = {
  "tsc, standard": tsc({}),
  "tsc, experimental": tsc({ experimentalDecorators: true, emitDecoratorMetadata: true }),
  "esbuild, standard": esbuild({}),
  "esbuild, experimental": esbuild({ experimentalDecorators: true }),
};

/** Compiles files of the `cases` folder into `folder`, and gives the paths of the programs. */
export function compile(compiler, names, folder) {
  compilers[compiler](folder, names.map((name) => `tests/decorators/cases/${name}.ts`));
  return names.map((name) => {
    const code = readFileSync(join(folder, `tests/decorators/cases/${name}.js`), "utf8").replace(
      /(?<=^import (?:[^;"]* from )?")[^"]+/gm,
      (specifier) => specifier.startsWith("node:") ? specifier : import.meta.resolve(specifier),
    );
    const program = join(folder, `${name}.mjs`);
    writeFileSync(program, code);
    return program;
  });
}

/** All the cases that those files export, as pairs of title and function. */
export function loadCases(compiler, names) {
  return inTemporaryFolder(async (folder) => {
    const cases = [];
    for (const program of compile(compiler, names, folder)) {
      cases.push(...Object.entries((await import(pathToFileURL(program).href)).default));
    }
    return cases;
  });
}

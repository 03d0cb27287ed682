import { test } from "node:test";
import { compilers, loadCases } from "./compile.ts";

const shared = [
  "labels",
  "use",
  "advised",
  "inheritance",
  "layers",
  "listeners",
  "refusals",
  "reach",
  "guards",
  "ways-in",
];

function register(mode, cases) {
  for (const [title, run] of cases) test(`${mode}: ${title}`, () => run());
}

for (const compiler of Object.keys(compilers)) {
  const names = compiler.endsWith("standard") ? [...shared, "private", "static-private"] : shared;
  register(compiler, await loadCases(compiler, names));
}

// The same cases, compiled by whatever this runtime uses for TypeScript.
for (const name of [...shared, "private"]) {
  register("as loaded", Object.entries((await import(`./cases/${name}.ts`)).default));
}

import { test } from "node:test";
import { compilers, loadCases } from "./compile.ts";

const shared = ["labels", "use", "advised", "inheritance", "layers", "listeners", "refusals"];

for (const compiler of Object.keys(compilers)) {
  const names = compiler.endsWith("standard") ? [...shared, "private", "static-private"] : shared;
  for (const [title, run] of await loadCases(compiler, names)) {
    test(`${compiler}: ${title}`, () => run());
  }
}

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { test } from "node:test";
import { root } from "./support/runtime.ts";

const statement = /^(?:import|export) (type )?(?:[^;"=]*? from )?"([^"]+)"/gm;
const dynamic = /\bimport\(()"([^"]+)"\)/g;

/** Every import in `src`. `to` is a path within it, or the name of a package. */
const imports = readdirSync(join(root, "src"), { recursive: true })
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => file.endsWith(".ts"))
  .flatMap((from) => {
    const code = readFileSync(join(root, "src", from), "utf8").replace(/^ *(?:\*|\/\/).*/gm, "");
    return [...code.matchAll(statement), ...code.matchAll(dynamic)].map(([, type, name]) => {
      const isLocal = name.startsWith(".");
      const to = isLocal ? posix.join(posix.dirname(from), name) : name;
      return { from, to, isLocal, isType: !!type };
    });
  });

const folderOf = (file) => file.split("/")[0];
const crossing = imports.filter(({ from, to, isLocal }) =>
  isLocal && folderOf(from) !== folderOf(to)
);
const assertNone = (found) => assert.deepEqual(found.map(({ from, to }) => `${from} → ${to}`), []);

/** What loading an entry point loads, however indirectly. */
function loadedBy(entry) {
  const loaded = new Set([`${entry}/mod.ts`]);
  for (const file of loaded) {
    for (const { from, to, isType } of imports) if (from === file && !isType) loaded.add(to);
  }
  return [...loaded];
}
const packagesOf = (entry) => loadedBy(entry).filter((name) => !name.endsWith(".ts")).sort();

test("the core imports only itself and mitt", () => {
  const outward = imports.filter(({ from, to }) =>
    folderOf(from) === "core" && folderOf(to) !== "core"
  );
  assert.deepEqual([...new Set(outward.map(({ to }) => to))], ["mitt"]);
});

test("others run the core only through its mod.ts", () => {
  assertNone(
    crossing.filter(({ from, to, isType }) =>
      folderOf(to) === "core" && to !== "core/mod.ts" &&
      // Durable listeners are typed as the bus's are, by types that are not public.
      !(isType && from === "durable/types.ts")
    ),
  );
});

test("an entry point is reached only through its mod.ts", () => {
  const exceptions = [
    // The outbox writes inside the transactions that `transactional` opens.
    /^durable\/.* aspects\/transaction-/,
    // Trace files are read as audit files are.
    /^cli\/(?:trace|view)\/.* audit\/file\/(?:encoding|read-lines)\.ts$/,
  ];
  assertNone(
    crossing.filter(({ from, to }) =>
      !["core", "shared"].includes(folderOf(to)) && to !== `${folderOf(to)}/mod.ts` &&
      !exceptions.some((exception) => exception.test(`${from} ${to}`))
    ),
  );
});

test("nothing imports the command", () => {
  assertNone(crossing.filter(({ to }) => folderOf(to) === "cli"));
});

test("shared code imports no entry point but the core and snapshot", () => {
  assertNone(
    crossing.filter(({ from, to }) =>
      folderOf(from) === "shared" && !["core", "snapshot"].includes(folderOf(to))
    ),
  );
});

test("the entry points that suit a browser load no node: module", () => {
  assert.deepEqual(packagesOf("core"), ["mitt"]);
  assert.deepEqual(packagesOf("snapshot"), []);
  assert.deepEqual(packagesOf("log"), ["mitt", "tslog/slim"]);
  assert.deepEqual(packagesOf("pointcut"), ["mitt"]);
  assert.deepEqual(packagesOf("decorators"), ["mitt"]);
});

test("every package that is imported is a dependency", () => {
  const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  assertNone(
    imports.filter(({ to, isLocal }) =>
      !isLocal && !to.startsWith("node:") && !(folderOf(to) in dependencies)
    ),
  );
});

test("no entry point is loaded by one that it loads", () => {
  const entries = [...new Set(imports.map(({ from }) => folderOf(from)))];
  const loads = new Map(entries.map((entry) => [entry, loadedBy(entry).map(folderOf)]));
  const circles = entries.flatMap((entry) =>
    loads.get(entry).filter((other) => other !== entry && loads.get(other)?.includes(entry))
  );
  assert.deepEqual(circles, []);
});

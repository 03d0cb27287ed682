import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { test } from "node:test";
import { root } from "./support/runtime.ts";

/** From the ground up. A subject imports only those before it. docs/architecture.md has the same table. */
const floors = [
  ["core"],
  [
    "host",
    "options",
    "text-files",
    "postgres-errors",
    "queue-memory",
    "cancellation",
    "snapshot",
    "context",
  ],
  ["log", "pointcut", "transactions", "validation", "cache", "metrics", "aspects"],
  [
    "audit",
    "mail",
    "http",
    "durable",
    "decorators",
    "trace",
    "rewriter",
    "weave",
    "register",
    "plugin",
  ],
  ["tracer", "viewer", "nest"],
  ["cli"],
];
const subjects = floors.flat();

const statement = /^(?:import|export) (type )?(?:[^;"=]*? from )?"([^"]+)"/gm;
const dynamic = /\bimport\(()"([^"]+)"\)/g;

const files = readdirSync(join(root, "src"), { recursive: true })
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => file.endsWith(".ts"));

/** Every import in `src`. `to` is a path within it, or the name of a package. */
const imports = files.flatMap((from) => {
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

/** What `start` imports, however indirectly, by way of these imports. */
function reachedFrom(start, among) {
  const importsOf = (file) => among.filter(({ from }) => from === file).map(({ to }) => to);
  const reached = new Set(importsOf(start));
  for (const file of reached) for (const next of importsOf(file)) reached.add(next);
  return reached;
}

const packagesOf = (entry) =>
  [...reachedFrom(`${entry}/mod.ts`, imports.filter(({ isType }) => !isType))]
    .filter((name) => !name.endsWith(".ts")).sort();

test("every folder is a subject on a floor", () => {
  assert.deepEqual([...new Set(files.map(folderOf))].sort(), subjects.toSorted());
});

test("imports run down the floors", () => {
  assertNone(
    crossing.filter(({ from, to }) =>
      subjects.indexOf(folderOf(to)) > subjects.indexOf(folderOf(from))
    ),
  );
});

test("a subject is reached only through its mod.ts or internal.ts", () => {
  assertNone(crossing.filter(({ to }) => !/^[^/]+\/(?:mod|internal)\.ts$/.test(to)));
});

test("no file imports itself, however indirectly, even for a type", () => {
  assert.deepEqual(files.filter((file) => reachedFrom(file, imports).has(file)), []);
});

test("the core imports only itself and mitt", () => {
  const outward = imports.filter(({ from, to }) =>
    folderOf(from) === "core" && folderOf(to) !== "core"
  );
  assert.deepEqual([...new Set(outward.map(({ to }) => to))], ["mitt"]);
});

test("the entry points that suit a browser load no node: module", () => {
  assert.deepEqual(packagesOf("core"), ["mitt"]);
  assert.deepEqual(packagesOf("snapshot"), ["valibot"]);
  assert.deepEqual(packagesOf("log"), ["mitt", "valibot"]);
  assert.deepEqual(packagesOf("pointcut"), ["mitt", "valibot"]);
  assert.deepEqual(packagesOf("decorators"), ["mitt", "valibot"]);
  assert.deepEqual(packagesOf("weave"), ["valibot"]);
});

test("every package that is imported is a dependency, or a peer of the Nest module", () => {
  const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  function isDeclared({ from, to }) {
    const [name] = /^(?:@[^/]+\/)?[^/]+/.exec(to);
    return name in manifest.dependencies ||
      folderOf(from) === "nest" && name in manifest.peerDependencies;
  }
  const packages = imports.filter(({ to, isLocal }) => !isLocal && !to.startsWith("node:"));
  assertNone(packages.filter((each) => !isDeclared(each)));
  assertNone(crossing.filter(({ to }) => folderOf(to) === "nest"));
});

/** What a copy of the package may keep to itself: caches, and the bookkeeping of its own objects. */
const unshared = {
  "audit/file/lock.ts": ["releases"],
  "audit/time.ts": ["lastMilliseconds", "lastText"],
  "cache/flight.ts": ["runs", "runsInProgress"],
  "core/aspect.ts": ["privateHub"],
  "core/clock.ts": ["lastTime", "lastAskedAt", "holdsUntil"],
  "core/hub.ts": ["departures"],
  "core/listeners.ts": ["groupOfWrapper"],
  "core/members.ts": ["largeData"],
  "core/observable.ts": ["relayed"],
  "core/promisified.ts": ["forms"],
  "core/typos.ts": ["found", "warnedOf"],
  "decorators/classes.ts": ["checkedClasses"],
  "decorators/settings.ts": ["confirmed"],
  "durable/dead-letters.ts": ["listedTimes"],
  "log/default-logger.ts": ["shared"],
  "mail/html.ts": ["templates"],
  "mail/plain-text.ts": ["characters"],
  "nest/layers.ts": ["layers"],
  "nest/origin.ts": ["urls", "urlsOfScripts"],
  "pointcut/sequence.ts": ["GAP"],
  "rewriter/shapes.ts": ["accessorKeys"],
  "snapshot/kinds.ts": ["shapes"],
  "snapshot/redaction.ts": ["standard", "compiled"],
  "trace/history/with-frame.ts": ["runner"],
  "validation/vocabulary.ts": ["vocabularies"],
  "weave/identity.ts": ["standIns"],
  "weave/watching.ts": ["isInWatcher"],
};

test("all other state of a module comes from sharedState", () => {
  const state =
    /^(?:export )?(?:let (\w+)|const (\w+)(?::[^=]*)? = (?:\/\*.*\*\/ )?(?:new (?:Weak|Async|(?:Map|Set)(?:<.*>)?\(\))|Symbol\())/gm;
  const found = files.filter((file) => !["cli", "tracer", "viewer"].includes(folderOf(file))).map((
    file,
  ) => [
    file,
    [...readFileSync(join(root, "src", file), "utf8").matchAll(state)].map((
      [, variable, constant],
    ) => variable ?? constant),
  ]);
  assert.deepEqual(Object.fromEntries(found.filter(([, names]) => names.length)), unshared);
});

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { test } from "node:test";
import { root, sourceOf } from "./support/runtime.ts";

/** From the ground up. A folder imports only those before it. docs/architecture.md has the same table. */
const layers = [
  "core",
  "support",
  "reach",
  "aspects",
  "weaving",
  "listeners",
  "frameworks",
  "tools",
];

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

const layerOf = (file) => file.split("/")[0];
/** The folder within a layer, such as "listeners/audit". The core is one subject. */
const subjectOf = (file) =>
  layerOf(file) === "core" ? "core" : posix.dirname(file).split("/").slice(0, 2).join("/");
const crossing = imports.filter(({ from, to, isLocal }) =>
  isLocal && subjectOf(from) !== subjectOf(to)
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
  [...reachedFrom(posix.relative("src", sourceOf(entry)), imports.filter(({ isType }) => !isType))]
    .filter((name) => !name.endsWith(".ts")).sort();

test("every folder at the top is a layer", () => {
  assert.deepEqual([...new Set(files.map(layerOf))].sort(), layers.toSorted());
});

test("imports run down the layers", () => {
  assertNone(
    crossing.filter(({ from, to }) => layers.indexOf(layerOf(to)) > layers.indexOf(layerOf(from))),
  );
});

test("no two subjects import each other, however indirectly", () => {
  const between = crossing.map(({ from, to }) => ({ from: subjectOf(from), to: subjectOf(to) }));
  // A file that lies directly in `support` is a subject by itself.
  const subjects = [...new Set(files.map(subjectOf))].filter((subject) => subject !== "support");
  const among = between.filter(({ from }) => from !== "support");
  assert.deepEqual(subjects.filter((subject) => reachedFrom(subject, among).has(subject)), []);
});

test("a subject is reached only through its mod.ts or internal.ts", () => {
  const doors = /\/(?:mod|internal)\.ts$|^support\/[^/]+$|^core\/(?:values\.ts$|types\/)/;
  // `reach` plugs into the core, and so may import any of its files.
  const isPlug = ({ from, to }) => layerOf(from) === "reach" && layerOf(to) === "core";
  assertNone(crossing.filter((each) => !doors.test(each.to) && !isPlug(each)));
});

test("no file imports itself, however indirectly, even for a type", () => {
  assert.deepEqual(files.filter((file) => reachedFrom(file, imports).has(file)), []);
});

test("the core imports only itself and mitt", () => {
  const outward = imports.filter(({ from, to }) =>
    layerOf(from) === "core" && layerOf(to) !== "core"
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
      subjectOf(from) === "frameworks/nest" && name in manifest.peerDependencies;
  }
  const packages = imports.filter(({ to, isLocal }) => !isLocal && !to.startsWith("node:"));
  assertNone(packages.filter((each) => !isDeclared(each)));
  assertNone(crossing.filter(({ to }) => subjectOf(to) === "frameworks/nest"));
});

/** What a copy of the package may keep to itself: caches, and the bookkeeping of its own objects. */
const unshared = {
  "core/registry.ts": ["withoutBus", "departures"],
  "core/self-calls.ts": ["restByHolder", "usesByFunction"],
  "reach/callbacks.ts": ["keysOfClients"],
  "reach/deep.ts": ["checkedAt"],
  "reach/functions.ts": ["promisifiedForms"],
  "reach/invocation.ts": ["variants"],
  "reach/members.ts": ["largeData"],
  "support/lazy/observable.ts": ["relayed"],
  "listeners/audit/file/lock.ts": ["releases"],
  "listeners/audit/time.ts": ["lastMilliseconds", "lastText"],
  "weaving/decorators/class-text.ts": ["texts"],
  "weaving/decorators/classes.ts": ["checkedClasses"],
  "weaving/decorators/settings.ts": ["confirmed"],
  "listeners/durable/dead-letters.ts": ["listedTimes"],
  "listeners/log/default-logger.ts": ["shared"],
  "listeners/mail/html.ts": ["templates"],
  "frameworks/nest/layers.ts": ["layers"],
  "reach/pointcut/sequence.ts": ["GAP"],
  "weaving/rewriter/shapes.ts": ["accessorKeys"],
  "support/snapshot/kinds.ts": ["shapes"],
  "support/context/context-snapshot.ts": ["snapshots"],
  "support/snapshot/ordinary-keys.ts": ["byRedaction"],
  "support/snapshot/text/find-secrets.ts": ["scanner"],
  "support/iso-time.ts": ["lastSecond", "lastText"],
  "support/snapshot/redaction.ts": ["standard", "compiled"],
  "aspects/trace/history/with-frame.ts": ["runner"],
  "aspects/validation/vocabulary.ts": ["vocabularies"],
  "weaving/weave/identity.ts": ["standIns"],
  "weaving/weave/watching.ts": ["isInWatcher"],
};

test("all other state of a module comes from sharedState", () => {
  const state =
    /^(?:export )?(?:let (\w+)|const (\w+)(?::[^=]*)? = (?:\/\*.*\*\/ )?(?:new (?:Weak|Async|(?:Map|Set)(?:<.*>)?\(\))|Symbol\())/gm;
  const found = files.filter((file) => layerOf(file) !== "tools").map((
    file,
  ) => [
    file,
    [...readFileSync(join(root, "src", file), "utf8").matchAll(state)].map((
      [, variable, constant],
    ) => variable ?? constant),
  ]);
  assert.deepEqual(Object.fromEntries(found.filter(([, names]) => names.length)), unshared);
});

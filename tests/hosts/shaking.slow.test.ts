import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { root, sourceOf } from "../support/runtime.ts";
import { onNode } from "./on-node.ts";

const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const entries = Object.keys(manifest.exports).filter((path) => !path.endsWith(".json"))
  .map((path) => `callweave${path.slice(1)}`);
const bareImports = entries.map((entry) => `import "${entry}";`).join("\n");

async function bundle(contents, plugins = []) {
  const { build } = await import("esbuild");
  const { outputFiles: [{ text }], metafile } = await build({
    stdin: { contents, resolveDir: root },
    absWorkingDir: root,
    bundle: true,
    format: "esm",
    platform: "node",
    external: Object.keys(manifest.peerDependencies),
    logLevel: "error",
    metafile: true,
    write: false,
    plugins,
  });
  const [{ inputs, imports }] = Object.values(metafile.outputs);
  const files = Object.keys(inputs).filter((file) => inputs[file].bytesInOutput > 0);
  return { text, parts: [...files, ...imports.map(({ path }) => path)] };
}

/** An import, a file that it needs, and all that it must leave out. */
const minimal = [
  ["createBus", "", "core/bus", /core\/(?:proxy|method|advice)|valibot|node:/],
  ["logCalls", "/log", "log/writer", /node_modules\/tslog|trace\/|lazy-work|node:/],
  ["validate", "/aspects", "validation/parse", /transactions|cache|metrics|host|core\/proxy|node:/],
  ["cached", "/aspects", "cache/in-flight", /transactions\/run|validation|snapshot\/walk/],
  ["withPolicy", "/aspects", "with-policy", /transactions|validation|snapshot\/walk/],
  ["currentContext", "/context", "context/scope", /lazy-work|snapshot|valibot|node:/],
  ["createAuditMemory", "/audit", "memory-store", /audit\/(?:file|postgres)\/|node:fs|core\/proxy/],
  ["openAuditPostgres", "/audit", "postgres-store", /audit\/file\/|memory-store|node:fs/],
  ["html", "/mail", "mail/html", /mailer|mime|transactions|valibot|node:/],
  ["success", "/http", "http/envelope", /snapshot|log\/|valibot|node:/],
  ["HttpError", "/http", "http/errors", /snapshot|log\/|express|node:/],
  ["pgRunner", "/transactions", "runners/pg", /runners\/(?:drizzle|prisma|typeorm|sqlite|kysely)/],
  ["nameParameters", "/snapshot", "snapshot/parameters", /snapshot\/(?:walk|text)/],
  ["weave", "/weave", "weave/weave", /babel|magic-string|node:/],
];

for (const [name, entry, needed, unwanted] of minimal) {
  onNode(`${name} brings only what it uses`, async () => {
    const { parts } = await bundle(`export { ${name} } from "callweave${entry}";`);
    assert.ok(parts.some((part) => part.includes(needed)));
    assert.deepEqual(parts.filter((part) => unwanted.test(part)), []);
  });
}

onNode("a bare import of every entry point shakes to nothing", async () => {
  assert.equal((await bundle(bareImports)).text, "");
});

// `sideEffects: false` drops only whole files. One that is needed brings all that it runs as it loads.
onNode("no file runs code as it loads, other than the error classes", async () => {
  const errorClasses = /(?:validation\/error|veto-error|http\/errors)\.ts$/;
  const distrust = {
    name: "distrust",
    setup(build) {
      build.onResolve({ filter: /^\./ }, ({ path, resolveDir }) => {
        const file = resolve(resolveDir, path);
        return { path: file, sideEffects: !errorClasses.test(file.replaceAll("\\", "/")) };
      });
      build.onResolve({ filter: /^[^.]/ }, () => ({ external: true, sideEffects: false }));
    },
  };
  const sources = bareImports.replace(
    /callweave\/?(\w*)/g,
    (_, name) => sourceOf(name),
  );
  const { text } = await bundle(sources, [distrust]);
  // esbuild also keeps constants such as `2 ** 20`, which bring nothing with them.
  const calling = text.split(/^\/\/ /m).filter((code) => /\w\(|\bnew /.test(code));
  assert.deepEqual(calling.map((code) => code.split("\n")[0]), []);
});

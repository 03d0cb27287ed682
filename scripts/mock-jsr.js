// A stand-in for JSR on loopback. It takes one upload from `deno publish`, and serves it to Deno.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { build, stop } from "esbuild";

const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

/** Paths within `folder`, with forward slashes. */
export const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((file) => statSync(join(folder, file)).isFile())
    .map((file) => file.replaceAll("\\", "/"));

/** The upload is unpacked into `folder`. */
export async function startRegistry(folder) {
  /** The body for each path. */
  const served = new Map();

  function accept(tarball) {
    mkdirSync(folder, { recursive: true });
    execFileSync("tar", ["-xzf", "-"], { cwd: folder, input: tarball });
    const { name, version, exports } = readJson(folder, "deno.json");
    const manifest = {};
    for (const file of filesIn(folder)) {
      const bytes = readFileSync(join(folder, file));
      const checksum = `sha256-${createHash("sha256").update(bytes).digest("hex")}`;
      manifest[`/${file}`] = { size: bytes.length, checksum };
      served.set(`/${name}/${version}/${file}`, bytes);
    }
    const versions = { [version]: {} };
    served.set(`/${name}/meta.json`, JSON.stringify({ latest: version, versions }));
    served.set(`/${name}/${version}_meta.json`, JSON.stringify({ manifest, exports }));
  }

  async function answer(request) {
    const path = decodeURIComponent(request.url.split("?")[0]);
    if (/^\/api\/scopes\/[^/]+(\/packages\/[^/]+)?$/.test(path)) return "{}";
    if (request.method !== "POST") return served.get(path);
    accept(await buffer(request));
    return JSON.stringify({ id: "upload", status: "success" });
  }

  const server = createServer(async (request, response) => {
    const body = await answer(request);
    response.writeHead(body === undefined ? 404 : 200).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${server.address().port}/`, close: () => server.close() };
}

/**
 * Turns the upload in `folder` into an npm package as JSR does, less the types. Each of `modules`,
 * those that the exports reach, gets a .js file beside it. Every other file stays as it is.
 */
export async function addNpmLayer(folder, modules) {
  const compiledName = (path) => path.replace(/\.ts$/, ".js");
  const dependencies = {};
  function rewrite(specifier) {
    const [, name, range, subpath] = /^npm:\/?(@?[^@]+)@([^/]+)(.*)$/.exec(specifier) ?? [];
    if (!name) return compiledName(specifier);
    dependencies[name] = range;
    return name + subpath;
  }
  await build({
    absWorkingDir: folder,
    entryPoints: modules,
    outbase: ".",
    outdir: ".",
    format: "esm",
    bundle: true,
    tsconfigRaw: {},
    plugins: [{
      name: "rewrite imports",
      setup: ({ onResolve }) =>
        onResolve(
          { filter: /./ },
          ({ kind, path }) =>
            kind === "entry-point" ? undefined : { path: rewrite(path), external: true },
        ),
    }],
  }).finally(stop);

  const { name, version, exports } = readJson(folder, "deno.json");
  const manifest = {
    name: `@jsr/${name.slice(1).replace("/", "__")}`,
    version,
    type: "module",
    dependencies,
    exports: Object.fromEntries(
      Object.entries(exports).map(([entry, path]) => [entry, compiledName(path)]),
    ),
  };
  writeFileSync(join(folder, "package.json"), JSON.stringify(manifest));
}

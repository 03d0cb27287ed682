// The packed package, through each bundler with no set-up, in Chromium.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, test } from "node:test";
import { promisify } from "node:util";
import * as esbuild from "esbuild";
import * as vite8 from "vite";
import * as vite6 from "vite6";
import webpack from "webpack";
import { browserTest } from "../support/browser.ts";
import { addPackage, newProject } from "./installed.ts";

const folder = newProject();
before(() => {
  writeFileSync(join(folder, "package.json"), "{}");
  addPackage(folder);
});

/** Vite only warns of a `node:` import that it can shake out. Here a warning is a failure. */
function settingsOf(vite, warnings) {
  const note = (message) => warnings.push(message);
  const customLogger = { ...vite.createLogger("silent"), warn: note, warnOnce: note, error: note };
  return { root: folder, configFile: false, logLevel: "warn", customLogger };
}

const buildWith = (vite) => async (input) => {
  const warnings = [];
  const { output: [{ code }] } = await vite.build({
    ...settingsOf(vite, warnings),
    build: { write: false, rollupOptions: { input } },
  });
  if (warnings.length) throw new Error(warnings.join("\n"));
  return code;
};

const bundlers = {
  "Vite 6": buildWith(vite6),
  "Vite 8": buildWith(vite8),
  async esbuild(input) {
    const options = { bundle: true, minify: true, write: false, logLevel: "silent" };
    return (await esbuild.build({ ...options, entryPoints: [input] })).outputFiles[0].text;
  },
  async webpack(entry) {
    const path = join(folder, "out");
    const stats = await promisify(webpack)({ mode: "production", entry, output: { path } });
    if (stats.hasErrors()) throw new Error(stats.toString("errors-only"));
    return readFileSync(join(path, "main.js"), "utf8");
  },
};

/** `load` makes the page run fixtures/page.js. */
async function assertWorks(browser, load) {
  const page = await browser.newPage();
  const lines = [];
  page.on("console", (message) => message.type() !== "debug" && lines.push(message.text()));
  const failed = new Promise((_, reject) => page.on("pageerror", reject));
  await Promise.race([failed, load(page).then(() => page.waitForFunction("!!globalThis.outcome"))]);

  const { refusals, ...outcome } = await page.evaluate("globalThis.outcome");
  assert.deepEqual(outcome, {
    parsed: "ada@example.com",
    invalid: "Invalid: No address (at email)",
    cached: [1, 1],
    sent: 7,
    hasSignal: false,
    ran: [],
  });
  for (const refusal of refusals) assert.match(refusal, /^TypeError: .* no AsyncLocalStorage/);
  assert.equal(lines.length, 4, lines.join("\n"));
  assert.match(lines[2], /Hasher\.hash\(text: \*\*\*\)/);
  assert.match(
    lines[0],
    /INFO {2}Users\.register\(email: " ada@example\.com ", password: \*\*\*\)/,
  );
}

test("the two versions of Vite are those that are meant", () => {
  assert.deepEqual([vite6, vite8].map(({ version }) => parseInt(version)), [6, 8]);
});

for (const [name, bundle] of Object.entries(bundlers)) {
  browserTest(`validate and logCalls run in a browser, built by ${name}`, async (browser) => {
    const content = await bundle(join(folder, "page.js"));
    assert.doesNotMatch(content, /(?:from|import|require)\W{1,3}node:|browser-external/);
    await assertWorks(browser, (page) => page.addScriptTag({ content, type: "module" }));
  });

  test(`${name} objects to withContext in a browser`, async () => {
    const input = join(folder, "context.js");
    writeFileSync(
      input,
      'import { withContext } from "callweave/context"; withContext({}, alert);',
    );
    await assert.rejects(bundle(input), /async_hooks|AsyncLocalStorage/);
  });
}

test("a CommonJS module that requires validate builds for a browser too", async () => {
  const input = join(folder, "required.js");
  writeFileSync(input, 'globalThis.validate = require("callweave/aspects").validate;');
  for (const bundle of [bundlers.esbuild, bundlers.webpack]) {
    assert.match(await bundle(input), /ValidationError/);
  }
});

for (const vite of [vite6, vite8]) {
  for (const [manner, exclude] of [["prebundled", []], ["file by file", ["callweave"]]]) {
    browserTest(`they run from Vite ${vite.version}'s dev server, ${manner}`, async (browser) => {
      const warnings = [];
      const server = await vite.createServer({
        ...settingsOf(vite, warnings),
        // Left to find mitt by itself, it would load the page a second time.
        optimizeDeps: { exclude, include: ["mitt"], force: true },
        server: { host: "127.0.0.1", port: 0, watch: null },
      });
      try {
        await server.listen();
        await assertWorks(browser, (page) => page.goto(server.resolvedUrls.local[0]));
        assert.deepEqual(warnings, []);
      } finally {
        await server.close();
      }
    });
  }
}

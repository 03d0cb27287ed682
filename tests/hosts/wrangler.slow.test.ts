// The packed package, bundled by wrangler itself: with its `browser` field and its polyfills.
import assert from "node:assert/strict";
import { execFileSync, execSync } from "node:child_process";
import { cpSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { before, test } from "node:test";
import { root } from "../support/runtime.ts";
import { addPackage, newProject } from "./installed.ts";
import { coreCases, runCases, serverCases, stalledCases } from "./worker-cases.ts";
import { oldest, recent, withWorker } from "./workerd.ts";

const folder = newProject();

before(() => {
  for (const file of ["package.json", "package-lock.json"]) {
    cpSync(join(root, "tests/hosts/wrangler", file), join(folder, file));
  }
  execSync("npm ci --include=optional --ignore-scripts --no-audit", { cwd: folder });
  addPackage(folder);
});

function bundle(name, date, flags) {
  execFileSync(process.execPath, [
    ...["node_modules/wrangler/bin/wrangler.js", "deploy", name, "--dry-run"],
    ...["--name=test", "--outdir=out", `--compatibility-date=${date}`],
    ...flags.map((flag) => `--compatibility-flag=${flag}`),
  ], {
    cwd: folder,
    env: {
      ...process.env,
      // With these it sends nothing, looks for no update, and writes only into the project.
      WRANGLER_SEND_METRICS: "false",
      WRANGLER_SEND_ERROR_REPORTS: "false",
      WRANGLER_HIDE_BANNER: "true",
      XDG_CONFIG_HOME: folder,
    },
  });
  return readFileSync(join(folder, "out", name.replace(/ts$/, "js")), "utf8");
}

const workers = [
  ["core-worker.ts", coreCases, []],
  ["server-worker.ts", serverCases, ["nodejs_compat"]],
  ["stalled-worker.ts", stalledCases, ["nodejs_compat"]],
];

function testWorkers(date, binary = () => undefined) {
  for (const [name, cases, flags] of workers) {
    test(`${name} from wrangler, dated ${date}`, (context) =>
      withWorker(
        { code: bundle(name, date, flags), date, flags, binary: binary() },
        (worker) => runCases(context, cases, worker),
      ));
  }
}

for (const flags of [["nodejs_compat"], ["nodejs_als"]]) {
  test(`transactions and policies run with ${flags}, dated 2023`, () => {
    const date = "2023-10-30";
    const code = bundle("transaction-worker.ts", date, flags);
    return withWorker({ code, date, flags }, async ({ ask }) => {
      assert.deepEqual(await ask("/"), ["commit", "heard"]);
    });
  });
}

testWorkers(oldest);
testWorkers(recent);
// What belongs to one request changes between versions: in this one, an AbortSignal no longer does.
testWorkers("2026-12-01", () => createRequire(join(folder, "/"))("later-workerd").default);

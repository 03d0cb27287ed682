import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { browserTest } from "../support/browser.ts";
import { root } from "../support/runtime.ts";

browserTest("the core and the log run in a browser whose policy forbids eval", async (browser) => {
  const bundle = execFileSync(
    join(root, "node_modules/.bin/esbuild"),
    ["--bundle", "--format=esm", "--platform=browser", "tests/core/fixtures/in-browser.ts"],
    { cwd: root, encoding: "utf8" },
  );
  const page = await browser.newPage();
  const lines = [];
  const finished = new Promise((resolve, reject) => {
    page.on("pageerror", reject);
    page.on(
      "console",
      (message) => message.text() === "done" ? resolve() : lines.push(message.text()),
    );
  });
  await page.setContent(
    `<meta http-equiv="Content-Security-Policy" content="script-src 'unsafe-inline'">
    <script type="module">${bundle}</script>`,
  );
  await finished;
  assert.match(lines[0], /Users\.register\(email: "user@example\.com", password: \*\*\*\)/);
  assert.deepEqual(lines.slice(1), ["welcome user@example.com", "setAttribute title"]);
});

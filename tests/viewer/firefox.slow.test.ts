// Playwright drives only its own build of Firefox in full, so these tests use Puppeteer.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after, test } from "node:test";
import { cases, tryCase, viewport } from "./cases.ts";

const folders = (process.env.PATH ?? "").split(delimiter);
const executablePath = process.env.FIREFOX_PATH ||
  ["firefox-esr", "firefox"].flatMap((name) => folders.map((folder) => join(folder, name)))
    .find(existsSync);
const skip = !executablePath && !process.env.CI && "needs Firefox on PATH or in FIREFOX_PATH";

let browser, tab;
async function openTab() {
  const { launch } = await import("puppeteer-core");
  const options = { executablePath, defaultViewport: viewport, timeout: 120_000 };
  browser = await launch({ browser: "firefox", ...options });
  return browser.newPage();
}
after(() => browser?.close());

for (const [name, check] of Object.entries(cases)) {
  test(`Firefox: ${name}`, { skip }, async () => await tryCase(await (tab ??= openTab()), check));
}

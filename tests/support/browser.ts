import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { test } from "node:test";

const names = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];

/** The browser in the CHROMIUM_PATH variable, or else the first on PATH. */
export function findChromium() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return process.env.CHROMIUM_PATH ||
    names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

/** Calls `use` with a headless Playwright browser, and closes the browser afterwards. */
export async function withBrowser(use) {
  const executablePath = findChromium();
  if (!executablePath) throw new Error("No Chromium on PATH. Install it, or set CHROMIUM_PATH.");
  const { chromium } = await import("playwright-core");
  const browser = await chromium.launch({
    executablePath,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
    ],
  });
  try {
    return await use(browser);
  } finally {
    await browser.close();
  }
}

/** A test that gets a browser. Without one it is skipped, except in CI, where it fails. */
export function browserTest(name, use) {
  if (findChromium() || process.env.CI) test(name, () => withBrowser(use));
  else test.skip(`${name} (needs Chromium on PATH or in CHROMIUM_PATH)`, () => {});
}

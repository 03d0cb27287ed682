// Times the page of a trace of 100,000 calls in headless Chromium: npx tsx bench/view.ts
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { FORMAT, lineOf } from "../src/tools/tracer/format.ts";
import { run as view } from "../src/tools/cli/view.ts";
import { withBrowser } from "../tests/support/browser.ts";
import { inTemporaryFolder } from "../tests/support/runtime.ts";

const CALLS = 100_000;
const ROUNDS = 5;

/** Overlapping requests of ten calls each, every call with values of its own. */
function traceText() {
  const lines = [
    lineOf({ format: FORMAT, version: 1, time: "", runtime: "", program: "bench" }),
  ];
  for (let id = 0; id < CALLS; id++) {
    const step = id % 10;
    const parent = step ? id - (step % 3 === 1 ? step : 1) : undefined;
    const atMs = id + (step ? 3 - (step - 1) % 3 * 1.1 - 0.1 : 25);
    const args = { user: `user-${id}@example.com`, order: { id, items: ["A-7", "B-2"] } };
    lines.push(
      lineOf({
        type: "call",
        id,
        parent,
        atMs: id,
        file: "src/shop.ts",
        name: `Service${step}`,
        method: `run${id % 7}`,
        args,
      }),
      lineOf(
        id % 997
          ? { type: "return", id, atMs, result: { receipt: `R-${id}`, total: id % 500 } }
          : { type: "throw", id, atMs, error: { name: "Error", message: `Order ${id} failed` } },
      ),
    );
  }
  return lines.join("") + lineOf({ type: "end", atMs: CALLS, code: 0, signal: null });
}

const times = new Map();
async function measure(name, work) {
  const start = performance.now();
  await work();
  times.set(name, [...times.get(name) ?? [], performance.now() - start]);
}

await inTemporaryFolder(async (folder) => {
  const [trace, html] = [join(folder, "calls.jsonl"), join(folder, "calls.html")];
  writeFileSync(trace, traceText());
  await measure("callweave view", () => view([trace]));
  console.log(`The page has ${(statSync(html).size / 1e6).toFixed(1)} MB.`);
  await withBrowser(async (browser) => {
    for (let round = 0; round < ROUNDS; round++) {
      const page = await browser.newPage();
      const painted = (name, work) =>
        measure(name, async () => {
          await work();
          await page.evaluate(() =>
            new Promise((done) => requestAnimationFrame(() => setTimeout(done)))
          );
        });
      await painted("open", async () => {
        await page.goto(pathToFileURL(html).href);
        await page.waitForSelector("main[aria-busy=false]");
      });
      await painted("zoom", () => page.keyboard.press("+"));
      await painted("last row", () => page.keyboard.press("End"));
      await painted("search", () => page.fill("#search", "user-777"));
      await painted("table", () => page.dispatchEvent("#methods-tab", "click"));
      await page.close();
    }
  });
});

for (const [name, list] of times) {
  const sorted = list.toSorted((first, second) => first - second).map(Math.round);
  console.log(
    `${name.padEnd(15)} ${sorted[sorted.length >> 1]} ms (${sorted[0]} to ${sorted.at(-1)})`,
  );
}

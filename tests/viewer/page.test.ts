import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { pageFor } from "../../src/tools/viewer/write-page.ts";
import { inTemporaryFolder } from "../support/runtime.ts";
import { browserTest } from "./browser.ts";
import { cases, tryCase, viewport } from "./cases.ts";
import { call, read, sample, secondSample, traceText } from "./support.ts";

/** Opens a trace's page offline, and checks that it logs no error and asks for nothing else. */
function withPage(browser, text, use) {
  return inTemporaryFolder(async (folder) => {
    const url = pathToFileURL(join(folder, "calls.html"));
    writeFileSync(url, pageFor(await read(text)));
    const page = await browser.newPage({ offline: true, viewport: { width: 1200, height: 700 } });
    const noise = [];
    page.on("pageerror", (error) => noise.push(error.message));
    page.on("console", (message) => message.type() === "warning" || noise.push(message.text()));
    page.on("request", (request) => request.url() === url.href || noise.push(request.url()));
    await page.goto(url.href);
    await page.waitForSelector("#rows > *");
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await use(page, press, (selector) => page.locator(selector).allTextContents());
    await page.close();
    assert.deepEqual(noise, []);
  });
}

/** The colour of the timeline at a share of its width, in a row. */
const barColour = (page, share, row) =>
  page.evaluate(async ([share, row]) => {
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    const canvas = document.querySelector("canvas");
    return canvas.getContext("2d").getImageData(share * canvas.width, 28 + 20 * row, 1, 1).data
      .join();
  }, [share, row]);

browserTest(
  "the page works by keyboard: tree, errors, zoom, search and the table",
  (browser) =>
    withPage(browser, sample, async (page, press, texts) => {
      assert.match(
        (await texts(".row"))[0],
        /Cart.load\(user: "Zoë", password: "\*\*\*"\) → Cart \{ items: \[\] \}10.0 ms/,
      );
      assert.match((await texts(".row.o"))[0], /Cart.pay\(\) unfinished/);
      await press("ArrowLeft");
      assert.deepEqual(await texts(".row b"), ["Cart.load", "Cart.add", "Cart.check", "Cart.pay"]);
      await press("ArrowRight", "ArrowDown", "ArrowDown");
      assert.deepEqual(await texts("#details pre"), [
        'table: "prices"',
        '[{ sku: "A-7", price: 3 }]',
      ]);
      await press("e");
      assert.match((await texts(".row.t[aria-selected=true]"))[0], /threw RangeError/);
      assert.equal((await texts("#details pre"))[2], "at Cart.check (src/cart.mjs:13:32)");
      await press("Enter");
      assert.deepEqual(await texts("#range"), ["12.93 ms – 14.57 ms"]);
      await press("0", "+");
      assert.deepEqual(await texts("#range"), ["6.5 ms – 16.6 ms"]);

      await press("/", "a", "-", "7");
      assert.deepEqual(await texts("#found, .row b, .row mark"), [
        "1 of 1 match",
        "Cart.load",
        "db.query",
        "A-7",
      ]);
      await press("Escape", "Tab", "Enter");
      assert.deepEqual(await texts(".row b"), ["Cart.add", "Cart.check"]);

      await press("Escape", "Tab", "Tab", "Tab", "ArrowRight");
      const order = () => texts("tbody button");
      assert.deepEqual(await order(), [
        "db.query",
        "static Cart.load",
        "Cart.pay",
        "Cart.add",
        "Cart.check",
      ]);
      await page.getByRole("button", { name: "Errors", exact: true }).press("Enter");
      assert.equal((await order())[0], "Cart.check");
      await press("Enter");
      assert.equal((await order()).at(-1), "Cart.check");
      await page.getByRole("button", { name: "db.query" }).press("Enter");
      assert.deepEqual(await texts("#found"), ["2 of 6 calls"]);
      assert.deepEqual(await texts("#untraced code"), ["format", "src/unused.mjs"]);
    }),
);

browserTest(
  "the timeline shows errors in red, follows the mouse, and is light or dark",
  (browser) =>
    withPage(browser, sample, async (page, _, texts) => {
      const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
      assert.deepEqual([await barColour(page, 0.69, 1), await background()], [
        "214,47,63,255",
        "rgb(255, 255, 255)",
      ]);
      await page.emulateMedia({ colorScheme: "dark" });
      await page.waitForFunction(() =>
        document.querySelector("canvas").getContext("2d").getImageData(1, 1, 1, 1).data[0] < 99
      );
      assert.deepEqual([await barColour(page, 0.69, 1), await background()], [
        "207,52,67,255",
        "rgb(18, 22, 29)",
      ]);
      await page.click("#theme");
      assert.equal(await background(), "rgb(255, 255, 255)");

      await page.click("canvas", { position: { x: 0.69 * 1200, y: 54 } });
      assert.deepEqual(await texts("#details h2"), ["Cart.check"]);
      await page.mouse.wheel(0, -300);
      await page.waitForFunction(() =>
        !document.querySelector("#range").textContent.startsWith("0.0")
      );
      const [zoomed] = await texts("#range");
      await page.mouse.down();
      await page.mouse.move(1100, 130);
      await page.mouse.up();
      assert.ok(parseFloat((await texts("#range"))[0]) < parseFloat(zoomed));
    }),
);

browserTest(
  "traced text stays text, a cut shows a warning, and an empty trace opens",
  async (browser) => {
    const text = `</script><!--<script><img src=x onerror="console.log(1)">`;
    const records = [
      call(1, 0, { name: text, file: text, args: { [text]: "\u202e" } }),
      {
        type: "throw",
        id: 1,
        atMs: 1,
        error: { name: "Error", message: text, stack: `  at ${text}` },
      },
      { type: "untraced", reason: text, name: text, file: text },
    ];
    const cut = traceText(records, { program: text, runtime: text, time: text }).slice(0, -9);
    await withPage(browser, cut, async (page, _, texts) => {
      await page.hover("canvas", { position: { x: 99, y: 34 } });
      await page.click("#methods-tab");
      for (
        const place of ["h1", ".row b", "pre.failure", "tbody button", "#untraced code", "#tip"]
      ) {
        assert.ok((await texts(place))[0].includes(text), place);
      }
      assert.match((await texts("#details pre"))[0], /"\\u202e"/);
      assert.equal(await page.locator("img").count(), 0);
      assert.match((await texts("[role=alert]"))[0], /cut off/);
      assert.match(
        await page.getAttribute("meta[http-equiv]", "content"),
        /^default-src 'none'; script-src 'sha256-/,
      );
    });
    await withPage(browser, traceText([]), async (_, press, texts) => {
      await press("ArrowDown", "e", "Enter", "+", "/", "x", "Enter", "Escape");
      assert.deepEqual(await texts("#rows"), ["No call was recorded."]);
    });
  },
);

browserTest("100,000 calls open with only the rows in sight, and all can be reached", (browser) => {
  const records = Array.from({ length: 100_000 }, (_, id) => [
    call(id, id, { parent: id % 10 ? id - 1 : undefined, args: { id } }),
    { type: id === 50_001 ? "throw" : "return", id, atMs: id + 1 },
  ]);
  return withPage(browser, traceText(records.flat()), async (page, press, texts) => {
    assert.equal(await barColour(page, 0.5 / 1.01, 1), "214,47,63,255");
    await press("End");
    assert.deepEqual(await texts("#details pre"), ["id: 99999", "undefined"]);
    assert.ok(await page.locator(".row").count() < 50);
    await page.fill("#search", "id: 7777");
    assert.deepEqual(await texts("#found"), ["1 of 11 matches"]);
  });
});

browserTest(
  "the page narrows to a process or a root, and merges calls into a flame graph",
  (browser) =>
    withPage(browser, secondSample, async (page, press, texts) => {
      const frames = () =>
        page.locator(".frame").evaluateAll((bars) =>
          bars.map((bar) => `${bar.textContent} ${Math.round(parseFloat(bar.style.width))}`)
        );
      assert.match((await texts(".row"))[4], /resumed Cart.items\(\)cart.mjs:7/);
      assert.deepEqual((await texts("#details p")).slice(0, 2), [
        "src/cart.mjs:12",
        "in test/cart.test.mjs (4711)",
      ]);
      assert.match((await texts("[role=alert]"))[0], /reached its limit/);

      await page.click("#flame-tab");
      assert.deepEqual(await frames(), [
        "All calls 100",
        "Cart.total 80",
        "hash.run 20",
        "prices.of 43",
        "Cart.items 17",
        "prices.of 7",
        "of 3",
      ]);
      await page.getByRole("button", { name: "Cart.items: 5.00 ms (16.7%), self 4.00 ms, 1 call," })
        .click();
      assert.deepEqual((await frames()).slice(1), [
        "Cart.total 100",
        "Cart.items 100",
        "prices.of 20",
      ]);

      await page.selectOption("#process", { label: "hash.mjs (4711, worker 1)" });
      assert.deepEqual(await frames(), ["All calls 100", "hash.run 100", "prices.of 33"]);
      assert.deepEqual(await texts("#found, #root option"), [
        "2 of 8 calls",
        "All roots",
        "hash.run × 1",
      ]);
      await page.click("#methods-tab");
      assert.deepEqual(await texts("td:nth-child(-n + 3)"), [
        ...["hash.run", "src/hash.mjs:1", "1"],
        ...["static prices.of", "src/prices.mjs:2", "1"],
      ]);

      await press("Escape");
      await page.selectOption("#root", { label: "Cart.total × 2" });
      assert.deepEqual(await texts("#found"), ["6 of 8 calls"]);
      await page.click("#calls-tab");
      await page.focus("#tree");
      await press("End", "r");
      assert.deepEqual(await texts(".row b, #range"), [
        "29.98 ms – 34.02 ms",
        "Cart.total",
        "prices.of",
      ]);
      await press("Escape");
      assert.equal((await texts(".row")).length, 9);
    }),
);

let tab;
for (const [name, check] of Object.entries(cases)) {
  browserTest(name, async (browser) => {
    await tryCase(await (tab ??= browser.newPage({ offline: true, viewport })), check);
  });
}

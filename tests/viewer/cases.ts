// What the page of a real trace must do in every browser. The cases use only the methods that
// Playwright and Puppeteer have in common.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { pageFor } from "../../src/tools/viewer/write-page.ts";
import { inTemporaryFolder, root } from "../support/runtime.ts";
import { inProject, traceFolder } from "../tracer/support.ts";
import { call, read, traceText } from "./support.ts";

let built;
async function buildPage() {
  const program = readFileSync(join(root, "tests/viewer/fixtures/program.mjs"), "utf8");
  const { text } = await inProject(
    { "program.mjs": program },
    (cwd) => traceFolder(cwd, ["--include", "program.mjs", "program.mjs"]),
  );
  return pageFor(await read(text));
}

export const viewport = { width: 820, height: 700 };

/** Loads the page of fixtures/program.mjs afresh into the tab `page`, and runs `check` on it. */
export function tryCase(page, check) {
  return inTemporaryFolder(async (folder) => {
    const errors = [];
    const onError = (error) => errors.push(error.message);
    page.on("pageerror", onError);
    let opened = 0;
    async function open(html) {
      const path = join(folder, `${opened++}.html`);
      writeFileSync(path, html);
      await page.goto(pathToFileURL(path).href);
      await page.waitForSelector("#rows > *");
    }
    // The tree draws the rows that it has scrolled to in the next frame.
    const nextFrame = () => page.evaluate(() => new Promise(requestAnimationFrame));
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
      await nextFrame();
    };
    async function texts(selector) {
      await nextFrame();
      return page.$$eval(
        selector,
        (all) => all.filter((each) => each.offsetParent).map((each) => each.textContent),
      );
    }
    const search = (text) =>
      page.$eval("#search", (input, text) => {
        input.focus();
        input.value = text;
        input.dispatchEvent(new Event("input"));
      }, text);
    /** Whether nothing covers, clips or has scrolled away the start of the first such element. */
    const isInSight = (selector) =>
      page.$eval(selector, (found) => {
        const { left, top, height } = found.getClientRects()[0];
        return found.contains(document.elementFromPoint(left + 2, top + height / 2));
      });
    const focused = () => page.evaluate(() => document.activeElement.id);

    await open(await (built ??= buildPage()));
    await check({ page, open, press, texts, search, isInSight, focused });
    page.off("pageerror", onError);
    assert.deepEqual(errors, []);
  });
}

const selected = ".row[aria-selected=true]";
const microseconds = (text) => parseFloat(text) * { µs: 1, ms: 1e3, s: 1e6 }[text.split(" ")[1]];

export const cases = {
  async "a search finds text as the program had it, and brings it into sight"(
    { search, texts, isInSight },
  ) {
    for (
      const [typed, marked] of [
        ["C:\\Users\\ann", "C:\\\\Users\\\\ann"],
        ["c:\\\\users", "C:\\\\Users"],
        ['said "hello"', 'said \\"hello\\"'],
        ['"hello" and left', '\\"hello\\"\\nand left'],
        ["far down", "far down"],
        ['id: 59, name: "row', 'id: 59, name: "row'],
      ]
    ) {
      await search(typed);
      assert.deepEqual(await texts("#found"), ["1 of 1 match"], typed);
      assert.equal((await texts(`${selected} mark`)).join(""), marked);
      assert.ok(await isInSight(`${selected} mark`), typed);
      assert.ok(await isInSight("#details mark"), typed);
    }
  },

  async "a generator is one match, and the page tells which match is selected"(
    { page, search, press, texts },
  ) {
    await search("needle");
    await press("Enter", "Enter");
    assert.deepEqual(await texts("#found"), ["3 of 120 matches"]);
    await page.keyboard.down("Shift");
    await press("Enter", "Enter", "Enter");
    await page.keyboard.up("Shift");
    assert.deepEqual(await texts(`#found, ${selected} .name`), [
      "120 of 120 matches",
      "program.lines",
    ]);
    const roots = await page.$$eval("#root option", (all) => all.map(({ text }) => text));
    assert.ok(roots.includes("program.lines × 120"));
  },

  async "the rows of a deep tree keep their names in a narrow window"({ page, search, press }) {
    await search("descend");
    await press("ArrowDown");
    for (const key of ["Home", "PageDown", "PageDown", "End"]) {
      await press(key);
      const cut = await page.$$eval(".row b", (names) =>
        names.filter((name) => {
          const { right } = name.getBoundingClientRect();
          return right > name.parentElement.getBoundingClientRect().right + 1 ||
            right > name.closest(".row").querySelector(".time").getBoundingClientRect().left;
        }).length);
      assert.equal(cut, 0);
    }
  },

  async "undefined and null are told apart"({ search, press, texts }) {
    await search("given");
    assert.deepEqual(await texts("#details pre"), [
      "first: undefined\nsecond: null\nrest: [[undefined], null]",
      "undefined",
    ]);
    await search("program.fail");
    assert.deepEqual(await texts(".row .outcome"), [" threw undefined", " threw null"]);
    assert.deepEqual(await texts("#details pre"), ["reason: undefined", "undefined"]);
    await press("Enter");
    assert.deepEqual(await texts("#details pre"), ["reason: null", "null"]);
  },

  async "the page says where a search or a time cannot be trusted, and what to do"(
    { page, open, search, texts },
  ) {
    assert.deepEqual(await texts(".warning"), []);
    await search("lost");
    assert.match((await texts(".warning"))[0], /^1 other call has values that were cut.*shorter/);
    await search("");
    for (const tab of ["#methods-tab", "#flame-tab"]) {
      await page.click(tab);
      assert.match((await texts(".warning")).join(), /^These times.*--no-values\.$/);
    }

    await open(pageFor(await read(traceText([call(1, 0)], { values: false }))));
    await page.click("#methods-tab");
    assert.deepEqual(await texts(".warning"), []);
    await search("lost");
    assert.match((await texts(".warning"))[0], /Only names and files.*without --no-values/);
  },

  async "the table and the flame graph agree on calls that ran side by side"({ page, texts }) {
    await page.click("#methods-tab");
    const cells = await texts("td");
    const figures = (name) => cells.slice(cells.indexOf(name) + 4, cells.indexOf(name) + 6);
    const [total, self] = figures("program.crawl").map(microseconds);
    assert.ok(self <= total, `${self} of ${total}`);
    await page.click("#flame-tab");
    const labels = await page.$$eval(".frame", (all) => all.map((frame) => frame.ariaLabel));
    const labelOf = (name) => labels.find((label) => label.startsWith(name));
    for (const name of ["program.main", "program.fetchOne"]) {
      assert.ok(labelOf(name).startsWith(`${name}: ${figures(name)[0]}`), labelOf(name));
    }
    assert.match(labelOf("program.main"), /Drawn as .*side by side/);
    assert.doesNotMatch(labelOf("program.fetchOne"), /Drawn as/);
  },

  async "a generator that throws after a yield counts as an error"({ page, texts }) {
    await page.click("#errors");
    assert.match((await texts("#found"))[0], /^5 of \d+ calls$/);
    assert.deepEqual((await texts(".row.t .name"))[2], "resumed program.breaks");
  },

  async "a frame of the flame graph leads to a call, even one that a search hides"(
    { page, search, press, texts, focused },
  ) {
    await search("needle");
    await page.click("#flame-tab");
    await page.click('.frame[aria-label^="program.fetchOne"]');
    await press("Enter");
    assert.deepEqual(await texts(`${selected} b, #details h2`), [
      "program.fetchOne",
      "program.fetchOne",
    ]);
    assert.equal(await focused(), "tree");
  },

  async "Fit shows the calls that pass the filter"({ page, search, press, texts }) {
    const fitted = async () => {
      await page.click("#zoom-all");
      return (await texts("#range"))[0].split(" – ").map(microseconds);
    };
    const [start, end] = await fitted();
    assert.equal(start, 0);
    await search("fetchOne");
    assert.ok((await fitted())[0] > 10_000);
    await search("C:\\Users");
    assert.ok((await fitted())[1] < end - 10_000);
    await press("Escape");
    await search("crawl");
    await press("ArrowDown", "r");
    await search("");
    assert.ok((await fitted())[0] > 0);
    await press("Escape");
    assert.deepEqual(await fitted(), [start, end]);
  },

  async "the keyboard keeps its place when the focused link goes away"(
    { page, search, press, texts, focused },
  ) {
    await search("program.load");
    await press("Escape");
    await page.focus("#details .link");
    await press("Enter");
    assert.equal(await focused(), "tree");
    await press("ArrowDown");
    assert.deepEqual(await texts(".row b"), ["program.load", "program.connect"]);
    assert.deepEqual(await texts(`${selected} b`), ["program.connect"]);
    await page.click("#methods-tab");
    await page.focus("tbody button");
    await press("Escape");
    assert.equal(await focused(), "methods-tab");
  },

  async "callers show their arguments, and an error its causes"({ search, texts }) {
    await search("program.connect");
    assert.equal((await texts("#details .link"))[0], 'program.load(user: "ann")');
    await search("program.load");
    const [, thrown, stack] = await texts("#details pre");
    assert.deepEqual(thrown.split(/\n+/), [
      "Error: Cannot load",
      "Caused by AggregateError: Every host failed",
      'Includes TypeError: No route to "db"',
      'Try again { code: "E_ROUTE" }',
    ]);
    assert.match(stack, /\n\nIncludes TypeError: No route to "db"\nat connect \(program.mjs:\d+/);
  },
};

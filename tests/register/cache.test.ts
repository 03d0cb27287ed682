import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { openCache } from "../../src/weaving/register/cache.ts";
import { createFileWeaver } from "../../src/weaving/register/file-weaver.ts";
import { inFolder } from "./support.ts";

/** `get` gives 1 while the first value is used, and a higher number each time one is made anew. */
const withCache = (use) =>
  inFolder({}, (root) => {
    const folder = join(root, "cache");
    let made = 0;
    const get = (input = "source", choice = folder) =>
      openCache(choice)("a", [input], () => ++made);
    assert.equal(get(), 1);
    return use({ get, folder, entry: join(folder, fs.readdirSync(folder)[0]) });
  });

test("an entry is used until its inputs change, and is then replaced", () =>
  withCache(({ get, folder }) => {
    assert.deepEqual([get(), get("edited"), get("edited"), get("edited", false)], [1, 2, 2, 3]);
    assert.equal(fs.readdirSync(folder).length, 1);
  }));

test("an entry that is empty, cut off or changed is made anew", () =>
  withCache(({ get, entry }) => {
    const damages = [() => "", (text) => text.slice(0, 30), (text) => `${text}0`];
    for (const [index, damage] of damages.entries()) {
      fs.writeFileSync(entry, damage(fs.readFileSync(entry, "utf8")));
      assert.deepEqual([get(), get()], [index + 2, index + 2]);
    }
  }));

test("what others can write to is not used, and a folder that cannot be made costs only time", () =>
  withCache(({ get, folder, entry }) => {
    assert.equal(fs.statSync(folder).mode & 0o777, 0o700);
    assert.equal(fs.statSync(entry).mode & 0o777, 0o600);
    fs.chmodSync(entry, 0o666);
    assert.deepEqual([get(), get()], [2, 2]);
    fs.chmodSync(folder, 0o777);
    assert.deepEqual([get(), get()], [3, 4]);
    assert.equal(get("source", join(entry, "below-a-file")), 5);
  }));

test(
  "what another user owns is not used",
  { skip: process.getuid() !== 0 },
  () =>
    withCache(({ get, folder, entry }) => {
      fs.chownSync(entry, 4321, 4321);
      assert.deepEqual([get(), get()], [2, 2]);
      fs.chownSync(folder, 4321, 4321);
      assert.deepEqual([get(), get()], [3, 4]);
    }),
);

test("a change of source, map, globs or mode gives new code, and a fault is reported each time", () =>
  inFolder({}, (root) => {
    const reports = [];
    const weave = (source, more) =>
      createFileWeaver(
        { root, include: ["src"], exclude: [], cache: join(root, "cache"), ...more },
        (report) => reports.push(report),
      ).weave(source, join(root, "src/a.js"));
    const source = "async function a() { await 1; }\n//# sourceMappingURL=../a.map";
    const mapTo = (name) =>
      fs.writeFileSync(
        join(root, "a.map"),
        JSON.stringify({ version: 3, sources: [name], names: [], mappings: "AAAA" }),
      );
    mapTo("src/first.ts");
    assert.match(weave(source), /src\/first\.ts/);
    mapTo("src/second.ts");
    assert.match(weave(source), /src\/second\.ts/);
    assert.match(weave(source.replace("a()", "edited()")), /edited/);
    assert.notEqual(weave(source, { watch: true }), weave(source));
    assert.equal(weave(source, { exclude: ["src/second.ts"] }), source);

    assert.deepEqual([weave("function ("), weave("function (")], ["function (", "function ("]);
    assert.ok(reports.slice(-2).every(({ problem }) => problem));
  }));

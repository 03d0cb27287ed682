import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { createFileWeaver } from "../../src/weaving/register/file-weaver.ts";
import { readSourceMap } from "../../src/weaving/register/source-map.ts";
import { inFolder } from "./support.ts";

const plain = { version: 3, sources: ["../src/a é.ts"], names: [], mappings: "AAAA" };
const text = JSON.stringify(plain);
const link = (url) => `a();\n//# sourceMappingURL=${url}`;

test("a map is found as each tool links and writes it", () =>
  inFolder({
    "dist/a.map": text,
    "dist/with space.map": text,
    "dist/marked.map": `\uFEFF${text}`,
    "maps/rooted.map": JSON.stringify({ ...plain, sourceRoot: "../src", sources: ["a%20é.ts"] }),
    "dist/sections.map": JSON.stringify({
      version: 3,
      sections: [{ offset: { line: 0, column: 0 }, map: plain }],
    }),
  }, (root) => {
    for (
      const code of [
        link("a.map"),
        link("a.map\r\n"),
        link("a.map?v=1\n//# debugId=85314830\n"),
        link("with space.map"),
        link("with%20space.map"),
        link("marked.map"),
        link("../maps/rooted.map"),
        link("sections.map"),
        link(`data:application/json;charset=utf-8;base64,${Buffer.from(text).toString("base64")}`),
        link(`data:application/json,${encodeURIComponent(text)}`),
        "a();/*# sourceMappingURL=a.map */",
      ]
    ) {
      const paths = readSourceMap(code, join(root, "dist/a.js"))?.paths;
      assert.deepEqual(paths, [join(root, "src/a é.ts")], code);
    }
  }));

test("webpack's sources start at the working folder", () => {
  const map = JSON.stringify({ ...plain, sources: ["webpack://shop/./src/a.ts"] });
  const code = link(`data:application/json,${encodeURIComponent(map)}`);
  assert.deepEqual(readSourceMap(code, resolve("dist/a.js")).paths, [resolve("src/a.ts")]);
});

test("a map that is missing, damaged, remote or only mentioned counts as none", () =>
  inFolder({ "a.map": text, "cut.map": text.slice(0, 20), "other.map": "[1]" }, (root) => {
    const mention = "const text = `\n//# sourceMappingURL=a.map\n`;";
    const links = ["none.map", "cut.map", "other.map", ".", "https://maps.invalid/a.map", "data:"];
    for (const code of [mention, ...links.map(link)]) {
      assert.equal(readSourceMap(code, join(root, "a.js")), undefined, code);
    }
  }));

test("an included file has all its functions woven, even those that its map does not know", () =>
  inFolder({ "dist/a.map": text }, (root) => {
    const code = `b();\nfunction patched() {}\n${link("a.map")}`;
    const weave = (include) =>
      createFileWeaver({ root, include, exclude: [], cache: false }, () => {})
        .weave(code, join(root, "dist/a.js"));
    assert.match(weave(["dist"]), /"name":"patched"/);
    assert.match(weave(["dist", "src"]), /"name":"patched"/);
    assert.equal(weave(["src"]), code);
  }));

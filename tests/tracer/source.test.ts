import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { readSource } from "../../src/tracer/source/instrument.ts";

/** The source with "§" wherever code was added, and without what is added at its end. */
const marked = (source, file = "a.ts") =>
  readSource(source, file).asModule("self").replace(/\nconst __callweaveLoaded[^]*/, "")
    .replace(/;try\{__callweave.*?\}catch\{\}/g, "§");

// Each is right as it stands, whatever comes before and after it.
const statements = [
  "export class A {}§",
  "export class A<T extends { a: () => 1 }> extends B<{ b: 2 }> implements C { m() {} }§",
  "export default class extends mix(class {}) {}§",
  "export class A extends class {} {}",
  "export const a = { b: `}${`;${{}}`}\nexport class B {}` };§",
  "export const a = /[/}]\\/;/g, b = 4 / 2 / 1;§",
  "export const a = b! / 2, c = '/;';§",
  "export const a = [1]\n  .map(f)\n  instanceof B;§",
  "export const a = {} as const;§",
  "export const a: keyof\n  B = 1;§",
  "export const enum E { A }",
  "export declare class D {}",
  "export default function f() {}",
  "if (a) /;}/.test(b); else c();",
  "if (a)\n  exports.b = 1;\nelse c();",
  "do exports.a = 1; while (b);",
  "for await (a of b) /}/.test(a);",
  "/* export class C {} */ // export const c = 1;",
  "'export class C {}\\\n';",
  "a.class\n{ b.export.const }",
  "module.exports.a = {};§",
];

test("code is added only between top-level statements", () => {
  fc.assert(
    fc.property(
      fc.array(fc.constantFrom(...statements)),
      fc.constantFrom("\n", "\r\n"),
      (chosen, newline) => {
        const expected = chosen.join(newline) + newline;
        assert.equal(marked(expected.replaceAll("§", "")), expected);
      },
    ),
    { seed: 5, numRuns: 300 },
  );
});

test("a statement without a semicolon ends only where the language says so", () => {
  assert.equal(marked("export const a = b\n(c)\nd()"), "export const a = b\n(c)§\nd()");
  for (const source of ["export const a: B<C>\nif (d) e(); else f();", "export const a = new\nB"]) {
    assert.equal(marked(source), source);
  }
});

test("nothing is added after JSX or a slash that could be read two ways", () => {
  for (const unclear of ["x = <p>it's {a}; export class B {} it's</p>;", "{}\n/`/.test(a); /`/;"]) {
    const rest = `\n${unclear}\nexport class C {}`;
    assert.equal(marked(`export class A {}${rest}`, "a.jsx"), `export class A {}§${rest}`);
  }
});

test("a file that lacks a closing bracket is left as it is, for the runtime to report", () => {
  const source = "export class A {}\nexport class B {";
  assert.equal(readSource(source, "a.js").asModule("self"), source);
});

test("any text at all is kept whole", () => {
  const piece = fc.constantFrom(
    ..."export class const exports . = a { } ( ) ` ${ / ' ; \n < /*".split(" "),
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 30 }), (pieces) => {
      assert.equal(marked(pieces.join(" ")).replaceAll("§", ""), pieces.join(" "));
    }),
    { seed: 5, numRuns: 500 },
  );
});

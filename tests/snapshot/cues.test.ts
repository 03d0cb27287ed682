import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { SecretSet } from "../../src/support/snapshot/echoes.ts";
import { redactionFor } from "../../src/support/snapshot/redaction.ts";
import { phraseCues } from "../../src/support/snapshot/text/phrases.ts";
import { allCues, cuesIn, findSecrets } from "../../src/support/snapshot/text/find-secrets.ts";
import { credential } from "../../src/support/snapshot/text/shapes.ts";
import { tuning } from "./samples/mod.ts";

const seed = 22;
const cues = allCues();
const samples = Object.values(tuning).map((build) => {
  const value = build();
  return typeof value === "string" ? value : `${value.message ?? ""} ${JSON.stringify(value)}`;
});

/** A stretch of a sample, so that each rule meets its own text cut at every place. */
const stretch = fc.tuple(fc.constantFrom(...samples), fc.nat(), fc.nat(200))
  .map(([text, start, length]) => text.substr(start % text.length, length));
const word = fc.constantFrom(
  ..."password token1 key sig select update set = : %3D ' \" \\ :// @ / + - 4111 1111".split(" "),
  ..." \t\n\u00a0é",
  "a1b2c3",
  "4111111111111111",
  "3782 822463 10005",
);
const aCue = fc.oneof(...cues.map((cue) => fc.stringMatching(cue, { size: "xsmall" })));
const text = fc.array(fc.oneof(stretch, word, word, word, aCue), { maxLength: 8 })
  .map((parts) => parts.join(""));

test("the scanner reports just those cues that match as RegExps", () => {
  const patterns = cues.map((cue) => new RegExp(cue, "i"));
  const property = fc.property(text, fc.boolean(), (given, isUpperCase) => {
    const text = isUpperCase ? given.toUpperCase() : given;
    const found = cuesIn(text);
    assert.deepEqual(
      cues.map((cue) => found.includes(cue)),
      patterns.map((each) => each.test(text)),
    );
  });
  fc.assert(property, { seed, numRuns: 2000 });
});

test("no cue has syntax that the scanner would take for plain characters", () => {
  for (const { source } of cues) {
    const plain = source.replace(/\\[^bBsSu]|\[(?:\\[^sSu]|[^\]\\])+\]|\{\d+\}/g, "");
    assert.doesNotMatch(plain, /[\\()?*+{.^$]|[^ -~]/, source);
  }
});

test("a detector that is skipped would have found nothing", () => {
  // The cue of a phrase is part of its rule, as in `code=` beside `state=`.
  const shortcuts = cues.filter((cue) => !phraseCues().includes(cue));
  let withSecrets = 0;
  const property = fc.property(text, fc.boolean(), (text, isCut) => {
    const spansBy = (cues) => findSecrets(text, cues, isCut, [], redactionFor([]), { add() {} });
    const spans = spansBy(cuesIn(text));
    assert.deepEqual(spans, spansBy([...cuesIn(text), ...shortcuts]));
    if (spans.length) withSecrets++;
  });
  fc.assert(property, { seed, numRuns: 5000, examples: samples.map((text) => [text, false]) });
  assert.ok(withSecrets > 300, `only ${withSecrets} texts had a secret`);
});

test("every form of a vendor's key and of a hash has a cue", () => {
  // fast-check knows no assertions, and they only narrow a pattern.
  const source = credential.source.replace(/\\b|\(\?<?[=!][^)]*\)/g, "");
  const forms = source.match(/(?:\\.|\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)|[^|])+/g);
  assert.ok(forms.length > 30);
  const [cue] = cuesIn("ghp_");
  for (const form of forms) {
    const property = fc.property(fc.stringMatching(new RegExp(`^(?:${form})$`)), (key) => {
      assert.ok(cuesIn(key).includes(cue));
    });
    fc.assert(property, { seed, numRuns: 60 });
  }
});

test("many secrets are found in the same places as each is alone", () => {
  const letters = (maxLength) => fc.string({ unit: fc.constantFrom(..."aab é"), maxLength });
  const forms = fc.array(letters(40), { minLength: 30, maxLength: 60, size: "max" });
  const property = fc.property(forms, fc.array(fc.oneof(fc.nat(29), letters(9))), fc.nat(8), (
    forms,
    parts,
    minLength,
  ) => {
    const text = parts.map((part) => typeof part === "number" ? forms[part] : part).join("");
    function placesOf(forms) {
      const [set, spans] = [new SecretSet(), []];
      for (const form of forms) set.addForm(form);
      set.findIn(text, spans, minLength);
      return spans.flatMap(([start, end]) =>
        Array.from({ length: end - start }, (_, at) => start + at)
      );
    }
    const alone = [...new Set(forms)].flatMap((form) => placesOf([form]));
    assert.deepEqual(new Set(placesOf(forms)), new Set(alone));
  });
  fc.assert(property, { seed, numRuns: 300 });
});

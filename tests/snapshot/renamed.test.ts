import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import { validate } from "callweave/aspects";
import { logCalls } from "callweave/log";
import { snapshot, snapshotCall } from "callweave/snapshot";
import { history } from "callweave/trace";
import { build, stop } from "esbuild";
import * as v from "valibot";
import { pinoLogger } from "../log/loggers.ts";

const spellings = (name) =>
  ["#2", "#12", "#$1", "#$a", "#_1", "_#", "_#2", "#2$1"].map((form) => form.replace("#", name));
const valuesOf = (parameters, args, redact) =>
  Object.values(snapshotCall({ fn: new Function(parameters, ""), args }, { redact }).args);

test("a renamed parameter is masked by each kind of rule", () => {
  const rules = [
    ["pwd"],
    ["pin"],
    ["smtpPass"],
    ["iban", "iban"],
    ["iban", /^iban$/],
    ["iban", "args.iban"],
    ["address2", "address2"],
  ];
  for (const [name, ...redact] of rules) {
    for (const each of spellings(name)) {
      assert.deepEqual(valuesOf(each, ["hidden"], redact), ["***"], each);
      assert.deepEqual(valuesOf(`...${each}`, ["hidden"], redact), ["***"], each);
    }
  }
  for (const each of spellings("card")) {
    assert.deepEqual(valuesOf(each, [{ number: 4242, brand: "v" }], ["card.number"]), [
      { number: "***", brand: "v" },
    ]);
  }
});

test("a renamed pair of key and value is still a pair", () => {
  for (const each of spellings("key")) {
    assert.deepEqual(valuesOf(`${each}, data`, ["password", "hidden"]), ["password", "***"]);
  }
});

test("keys, other parameters and positions are not taken for renamed", () => {
  assert.deepEqual(snapshot({ line2: "shown" }, { redact: ["line"] }), { line2: "shown" });
  assert.deepEqual(valuesOf("ibanCountry2, author2", ["DE", "ada"], ["iban"]), ["DE", "ada"]);
  const args = Array.from({ length: 11 }, (_, index) => `value ${"abcdefghijk"[index]}`);
  assert.equal(valuesOf("", args, ["arg1"]).at(-1), "value k");
});

test("what esbuild renames is masked in a line, a history and a validation issue", async () => {
  const contents = `
    export const iban = 1, card = 2;
    export const pay = (iban, card) => { throw new Error("Refused " + iban + card.number); };`;
  const options = { bundle: true, write: false, globalName: "bundle" };
  const { outputFiles } = await build({ ...options, stdin: { contents } }).finally(stop);
  const { pay } = new Function(`${outputFiles[0].text}; return bundle`)();
  assert.match(String(pay), /iban2, card2/);

  const redact = ["iban", "card.number"];
  const { logger, lines, texts } = pinoLogger();
  const bank = aspect({ pay }, { use: [history()] });
  logCalls(bank, { logger, redact });
  assert.throws(() => bank.pay("DE021203", { number: "4242-4242" }));
  assert.deepEqual(lines[0].history, ["at Object.pay(iban2: ***, card2: { number: *** })"]);
  assert.doesNotMatch(texts[0], /DE021203|4242-/);

  const number = v.pipe(v.string(), v.length(3, ({ input }) => `${input} is wrong`));
  const args = [undefined, v.object({ number })];
  const checked = aspect({ pay }, { use: [validate({ args, redact })] });
  assert.throws(() => checked.pay("", { number: "4242-4242" }), /\*\*\* is wrong/);
});

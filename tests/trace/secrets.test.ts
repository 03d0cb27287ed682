// deno-lint-ignore-file no-unused-vars
import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import { boundaryErrors, callRecorder, flightRecorder, history, withFrame } from "callweave/trace";
import { caught, linesOf } from "./shop.ts";

const secret = "s3cr3t-value";

/** Runs `target.run(...args)`, which throws, and returns what every tool says of it. */
async function everythingShown(target, args, options) {
  const [recorder, recent] = [callRecorder(options), flightRecorder(options)];
  const use = [history(options), recorder, recent, boundaryErrors(options)];
  const it = aspect(target, { name: "It", inPlace: true, use });
  const error = await caught(() => it.run(...args));
  const shown = [linesOf(error), error.message, error.call, recorder.tree(), recent.calls()];
  assert.doesNotMatch(
    JSON.stringify([shown, recorder.toText(), recorder.toChromeTrace()]),
    /s3cr3t/,
  );
  return linesOf(error.cause);
}

function hash(text) {
  throw new Error(`Cannot hash ${JSON.stringify(text)}`);
}

test("a caller's secret stays masked under an innocent name, at any depth", async () => {
  const target = {
    async run(user, password) {
      await null;
      return this.between({ line: `${user}:${password}` });
    },
    between(entry) {
      return withFrame(`hashing ${entry.line}`, () => this.hash(entry.line));
    },
    hash,
  };
  assert.deepEqual(await everythingShown(target, ["ada", secret]), [
    'at It.hash(text: "ada:***")',
    "at hashing ada:***",
    'at It.between(entry: { line: "ada:***" })',
  ]);
});

test("a callee's secret is masked in the callers that got it under an innocent name", async () => {
  const target = {
    run(input) {
      this.check(input);
      this.hash(input);
    },
    check(password) {},
    hash,
  };
  assert.deepEqual(await everythingShown(target, [secret]), ["at It.hash(text: ***)"]);
});

test("a secret that a callee throws as text stays masked further out", async () => {
  await everythingShown({
    run() {
      this.check(secret);
    },
    check(password) {
      throw `${password} is wrong`;
    },
  }, []);
});

test("a recorder keeps masking a secret that it has seen in a result", () => {
  const recorder = callRecorder();
  const it = aspect({
    run() {
      this.hash(this.issue().token);
    },
    issue: () => ({ token: secret }),
    hash,
  }, { inPlace: true, use: [recorder] });
  assert.throws(() => it.run());
  assert.equal(recorder.tree()[0].children[1].args.text, "***");
  assert.doesNotMatch(recorder.toChromeTrace(), /s3cr3t/);
});

test("a secret stays masked in work that outlives its call", async () => {
  const it = aspect({
    start(password, report) {
      setTimeout(() => report(caught(() => this.hash(password), linesOf)));
    },
    hash,
  }, { name: "It", inPlace: true, use: [history()] });
  assert.deepEqual(await new Promise((report) => it.start(secret, report)), [
    "at It.hash(text: ***)",
  ]);
});

test("a secret is not forgotten behind many others, or beyond what a recorder keeps", async () => {
  const target = {
    run(form) {
      for (let index = 0; index < 50; index++) this.issue(index);
      this.down(60, "first", form.password);
    },
    issue: (index) => ({ token: `token-${index}` }),
    down(n, token, text) {
      return n ? this.down(n - 1, `level-${n}`, text) : this.hash(text);
    },
    hash,
  };
  await everythingShown(target, [{ notes: new Array(5).fill("x".repeat(900)), password: secret }]);
});

test("redact adds keys and paths", async () => {
  const target = {
    run(card) {
      this.hash(card.number);
    },
    hash,
  };
  await everythingShown(target, [{ number: secret }], { redact: ["card.number"] });
});

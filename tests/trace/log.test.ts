// deno-lint-ignore-file no-unused-vars
import assert from "node:assert/strict";
import { test } from "node:test";
import { Logger } from "tslog";
import { aspect, createBus } from "callweave";
import { logCalls } from "callweave/log";
import { boundaryErrors, history, withFrame } from "callweave/trace";
import { loggers, printedBy } from "../log/loggers.ts";
import { caught, chainFor, createShop, deferred, throwing } from "./shop.ts";

function logged(work, { create = loggers.tslog, use = [], ...options } = {}) {
  const { logger, lines, texts } = create();
  const bus = createBus();
  logCalls(bus, { logger, ...options });
  const advice = { bus, use: [history(), ...use] };
  const histories = () => lines.map((line) => line.history).filter(Boolean);
  return { ...createShop(work, advice), advice, lines, texts, histories };
}

for (const [name, create] of Object.entries(loggers)) {
  test(`${name}: one line has the error and its whole history, and the others point to it`, async () => {
    const { shop, lines, texts } = logged(throwing(new RangeError("Out of stock")), { create });
    await caught(() => withFrame("import v3.8", () => shop.buy("A-7")));
    const [first, ...outer] = lines;
    assert.deepEqual(first.history, [...chainFor("A-7"), "at import v3.8"]);
    assert.match(first.error.stack, /Out of stock/);
    assert.deepEqual(
      outer.map((
        { method, error, errorLoggedIn, history },
      ) => [method, error, errorLoggedIn, history]),
      ["add", "buy"].map((method) => [method, { name: "RangeError" }, first.callId, undefined]),
    );
    assert.equal(texts.filter((text) => text.includes("Out of stock")).length, 1);
  });
}

test("on a terminal, too", () => {
  const logger = new Logger({ type: "pretty", stack: { capture: "off" } });
  const it = aspect({
    outer(sku) {
      this.inner(2);
    },
    inner(count) {
      throw new Error("Out of stock");
    },
  }, { name: "It", inPlace: true, use: [history()] });
  logCalls(it, { logger });
  const text = printedBy(() => assert.throws(() => it.outer("A"))).join("\n");
  assert.match(text, /Call history:\n +at It.inner\(count: 2\)\n +at It.outer\(sku: "A"\)/);
  assert.match(text, /It.outer\(sku: "A"\) threw the error above after/);
  assert.equal(text.match(/Out of stock|Call history/g).length, 2);
});

test("the chain is whole where the error is caught on its way out", async () => {
  const { shop, histories } = logged(throwing(new Error("down")));
  await withFrame("patient", () => shop.buy("A").catch(() => {}));
  assert.deepEqual(histories(), [[...chainFor("A"), "at patient"]]);
});

test("the chain is whole where only some calls are logged", async () => {
  for (const pointcut of ["add", "buy"]) {
    const { shop, histories } = logged(throwing(new Error("down")), { pointcut });
    await caught(() => shop.buy("A"));
    assert.deepEqual(histories(), [chainFor("A")]);
  }
});

test("requests that share an error or a primitive each get one print of their own", async () => {
  for (const error of [new Error("shared"), "shared"]) {
    const gates = { A: deferred(), B: deferred(), C: deferred() };
    for (const { promise } of Object.values(gates)) promise.catch(() => {});
    const { shop, histories, texts } = logged((sku) => gates[sku].promise);
    const [a, b, c] = ["A", "B", "C"].map((sku) => caught(() => shop.buy(sku)));
    gates.C.reject(error);
    await c;
    gates.A.reject(error);
    gates.B.reject(error);
    await Promise.all([a, b]);
    assert.deepEqual(histories().sort(), ["A", "B", "C"].map(chainFor));
    assert.equal(texts.filter((text) => text.includes('"shared"')).length, 3);
  }
});

test("an error that wraps a printed one is printed without the history", async () => {
  const { shop, lines, histories } = logged(throwing(new Error("down")), {
    use: [boundaryErrors()],
  });
  await caught(() => shop.buy("A"));
  assert.deepEqual(histories(), [chainFor("A")]);
  assert.equal(lines[2].error.message, 'Shop.buy(sku: "A") failed: down');
});

test("an error that a caller has reworded is printed again", async () => {
  const { shop, advice, lines, histories } = logged(throwing(new Error("down")));
  const reword = (error) => Promise.reject(Object.assign(error, { message: "row 7: down" }));
  await caught(() => aspect({ run: () => shop.buy("A").catch(reword) }, advice).run());
  assert.deepEqual(lines.map(({ error }) => error.message), [
    "down",
    undefined,
    undefined,
    "row 7: down",
  ]);
  assert.equal(histories().length, 1);
});

test("a later call with no history shows the same error in full", async () => {
  const fail = throwing(new Error("shared"));
  const { shop, advice: { bus }, lines } = logged(fail);
  await caught(() => shop.buy("A"));
  assert.throws(() => aspect({ fail }, { bus }).fail());
  assert.deepEqual([lines[3].error.message, lines[3].history], ["shared", undefined]);
});

test("an expected error gets no history", async () => {
  const { shop, lines, histories } = logged(throwing({ expected: true }));
  await caught(() => shop.buy("A"));
  assert.deepEqual([lines.length, histories()], [3, []]);
});

test("the redact of logCalls applies to the history, and callers' secrets to every line", async () => {
  const { advice, texts, histories } = logged(() => {}, { redact: ["iban"] });
  const bank = aspect({
    pay(iban, password) {
      this.hash(password);
    },
    hash(text) {
      throw new Error(`Cannot hash ${text}`);
    },
  }, { name: "Bank", inPlace: true, ...advice });
  assert.throws(() => bank.pay("DE89", "hunter2"));
  assert.deepEqual(histories(), [[
    "at Bank.hash(text: ***)",
    "at Bank.pay(iban: ***, password: ***)",
  ]]);
  assert.doesNotMatch(texts.join(), /DE89|hunter2/);
});

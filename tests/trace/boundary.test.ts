import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import { BoundaryError, boundaryErrors, history } from "callweave/trace";
import {
  caught,
  chainFor,
  createShop,
  hasControls,
  hostileText,
  linesOf,
  throwing,
} from "./shop.ts";

const use = [boundaryErrors()];

test("a failure is told as that of the outermost call, with the inner error as cause", async () => {
  const cause = Object.freeze(new RangeError("Out of stock"));
  const { shop, cart } = createShop(throwing(cause), { use });
  const error = await caught(() => shop.buy("A-7"));
  assert.ok(error instanceof BoundaryError);
  assert.equal(String(error), 'BoundaryError: Shop.buy(sku: "A-7") failed: Out of stock');
  assert.ok(error.stack.startsWith(String(error)));
  assert.deepEqual(error.call, { name: "Shop", method: "buy", args: { sku: "A-7" } });
  assert.equal(error.cause, cause);
  await assert.rejects(cart.add("B", "hunter2"), {
    message: 'Cart.add(sku: "B", password: ***) failed: Out of stock',
  });
});

test("concurrent calls that share an error each get their own report", async () => {
  const { shop } = createShop(throwing(new Error("shared")), { use });
  const errors = await Promise.all(["A", "B"].map((sku) => caught(() => shop.buy(sku))));
  assert.deepEqual(errors.map(({ call }) => call.args.sku), ["A", "B"]);
});

test("callers inside the boundary catch the error itself, also across two aspects", () => {
  const inner = aspect({ parse: (text) => JSON.parse(text) }, { use: [boundaryErrors()] });
  aspect({ load: () => assert.throws(() => inner.parse("{"), SyntaxError) }, { use }).load();
});

test("the arguments are as they were when passed, under recursion too", () => {
  const queue = aspect({
    drain(items) {
      if (items.pop()) return this.drain(items);
      throw "empty";
    },
  }, { name: "Queue", inPlace: true, use });
  assert.throws(() => queue.drain([1, 2]), {
    message: "Queue.drain(items: [1, 2]) failed: empty",
    cause: "empty",
  });
});

test("methods that start with _ are not public, unless the pointcut says so", () => {
  const target = { _parse: (text) => JSON.parse(text) };
  assert.throws(() => aspect(target, { use })._parse("{"), SyntaxError);
  const all = aspect(target, { use: [boundaryErrors({ pointcut: "*" })] });
  assert.throws(() => all._parse("{"), BoundaryError);
});

test("expected errors pass as they are", async () => {
  const marked = Object.assign(new Error("taken"), { expected: true });
  assert.equal(await caught(() => createShop(throwing(marked), { use }).shop.buy("A")), marked);
  const own = [boundaryErrors({ isExpected: (error) => error === "mine" })];
  assert.equal(
    await caught(() => createShop(throwing("mine"), { use: own }).shop.buy("A")),
    "mine",
  );
});

test("a generator is a boundary while it runs, and its consumer is outside it", () => {
  const file = aspect({
    *rows(text) {
      yield 1;
      this.parse(text);
    },
    parse: (text) => JSON.parse(text),
  }, { name: "File", inPlace: true, use });
  const rows = file.rows("{");
  rows.next();
  assert.throws(() => file.parse("["), { message: /^File\.parse/ });
  assert.throws(
    () => rows.next(),
    ({ call, cause }) => call.method === "rows" && cause instanceof SyntaxError,
  );
});

test("a call from a timer that outlives its starter is a boundary of its own", async () => {
  const job = aspect({
    start(report) {
      setTimeout(() => report(caught(() => this.run())));
    },
    run: throwing(undefined),
  }, { name: "Job", inPlace: true, use });
  assert.equal((await new Promise((report) => job.start(report))).call.method, "run");
});

test("the history shows the outer call, then the calls of the cause", async () => {
  const { shop } = createShop((sku) => JSON.parse(sku), { use: [history(), ...use] });
  const [take, add, buy] = chainFor("A");
  assert.deepEqual(await caught(() => shop.buy("A"), linesOf), [
    buy,
    "Caused by an error",
    take,
    add,
  ]);
});

test("the message is one bounded line", async () => {
  const { shop } = createShop(throwing(new Error(hostileText.repeat(1000))), { use });
  const { message } = await caught(() => shop.buy(hostileText));
  assert.ok(!hasControls(message) && !message.includes("\n") && message.length < 3000);
});

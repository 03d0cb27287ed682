// deno-lint-ignore-file no-unused-vars
import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, before } from "callweave";
import { callHistory, history } from "callweave/trace";
import { isCollected, sleep } from "../support/runtime.ts";
import {
  caught,
  chainFor,
  createShop,
  hasControls,
  hostileText,
  linesOf,
  throwing,
} from "./shop.ts";

const use = [history()];
const watched = (target) => aspect(target, { name: "It", inPlace: true, use });

test("it lists the calls that an error passed through, innermost first, across awaits", async () => {
  const error = new Error("Out of stock");
  const keys = Reflect.ownKeys(error);
  const { stack } = error;
  assert.equal(await caught(() => createShop(throwing(error), { use }).shop.buy("A-7")), error);
  assert.deepEqual(callHistory(error), [
    { name: "Stock", method: "take", args: { sku: "A-7" } },
    { name: "Cart", method: "add", args: { sku: "A-7", password: "***" } },
    { name: "Shop", method: "buy", args: { sku: "A-7" } },
  ]);
  assert.equal(`${callHistory(error)}`, chainFor("A-7").map((line) => `    ${line}`).join("\n"));
  assert.deepEqual([Reflect.ownKeys(error), error.stack], [keys, stack]);
});

test("frozen errors and primitives have a history too", async () => {
  for (const value of [Object.freeze(new Error("no")), "text", 0, undefined, null, NaN, Symbol()]) {
    const { shop } = createShop(throwing(value), { use });
    const seen = await caught(() => shop.buy("A-7"), (error) => [error, linesOf(error)]);
    assert.deepEqual(seen, [value, chainFor("A-7")]);
  }
});

test("a sync call stays sync, and its history is there in the catch", () => {
  const it = watched({ run: (value) => throwing(value)() });
  assert.throws(() => it.run("text"));
  assert.deepEqual(linesOf("text"), ['at It.run(value: "text")']);
});

test("an error that no advised call threw has an empty history", () => {
  for (const error of [new Error("no"), "unheard of", {}]) {
    assert.deepEqual([callHistory(error), `${callHistory(error)}`], [[], ""]);
  }
});

test("a call that catches the error is not in its history, nor one that had returned", async () => {
  const it = watched({
    async outer() {
      this.fine();
      return await caught(() => this.inner());
    },
    fine() {},
    inner: throwing(new Error("no")),
  });
  assert.deepEqual(linesOf(await it.outer()), ["at It.inner()"]);
});

test("arguments are as they were when passed, and are not kept alive", async () => {
  const error = new Error("no");
  const it = watched({
    drain(queue) {
      queue.length = 0;
      throw error;
    },
  });
  function run() {
    const queue = [1, 2];
    assert.throws(() => it.drain(queue));
    return new WeakRef(queue);
  }
  const reference = run();
  callHistory(error)[0].args.queue.push("changed by the reader");
  assert.deepEqual(linesOf(error), ["at It.drain(queue: [1, 2])"]);
  assert.ok(await isCollected(reference));
});

test("a guard's veto is in the history", async () => {
  const { shop, stock } = createShop(() => {}, { use });
  before(stock, "take", throwing(new Error("veto")), { order: -100 });
  assert.deepEqual(await caught(() => shop.buy("A-7"), linesOf), chainFor("A-7"));
});

test("a generator's error passes to its consumer, not its creator", async () => {
  const it = watched({
    create() {
      return { rows: this.rows(1) };
    },
    async *rows(page) {
      yield await sleep();
      this.parse("{");
    },
    parse: (text) => JSON.parse(text),
    async read() {
      for await (const row of rows);
    },
  });
  const { rows } = it.create();
  assert.deepEqual(await caught(() => it.read(), linesOf), [
    'at It.parse(text: "{")',
    "at It.rows(page: 1)",
    "at It.read()",
  ]);
});

test("a lazy query is not started, and has a history once it is awaited", async () => {
  let runs = 0;
  const it = watched({ find: (id) => ({ then: (_, reject) => reject(new Error(`${++runs}`)) }) });
  const query = it.find(7);
  await sleep();
  assert.equal(runs, 0);
  assert.deepEqual(await caught(() => query, linesOf), ["at It.find(id: 7)"]);
});

test("a wrapping error has its own history, and that of its cause", async () => {
  const { shop } = createShop((sku) => JSON.parse(sku), { use });
  const wrap = (cause) => new Error("outer", { cause: new Error("between", { cause }) });
  const it = watched({
    order: () => shop.buy("A-7").catch((cause) => Promise.reject(wrap(cause))),
  });
  const error = await caught(() => it.order());
  assert.deepEqual(linesOf(error), ["at It.order()", "Caused by an error", ...chainFor("A-7")]);
  assert.equal(callHistory(error).cause.length, 3);
  const outside = wrap(await caught(() => shop.buy("B")));
  assert.deepEqual(linesOf(outside), ["Caused by an error", ...chainFor("B")]);
});

test("causes that form a cycle, throw when read or never end do no harm", async () => {
  const it = watched({
    run: (make) => throwing(make())(),
    again() {
      let cause;
      for (let round = 0; round < 50; round++) {
        try {
          this.run(() => new Error("again", { cause }));
        } catch (error) {
          cause = error;
        }
      }
      throw cause;
    },
  });
  const cyclic = new Error("cyclic");
  cyclic.cause = cyclic;
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  for (const error of [cyclic, proxy, Object.defineProperty({}, "cause", { get: assert.fail })]) {
    assert.equal(
      await caught(() => it.run(() => error), (each) => each === error && linesOf(each).length),
      1,
    );
  }
  const lines = await caught(() => it.again(), linesOf);
  assert.equal(lines.filter((line) => line.startsWith("Caused")).length, 8);
});

test("a long chain keeps both ends, and says how much is left out", async () => {
  const it = watched({
    async down(n) {
      await null;
      return n ? this.down(n - 1) : JSON.parse("{");
    },
  });
  const lines = await caught(() => it.down(1199), linesOf);
  assert.deepEqual(
    [lines.length, lines[0], lines[49], lines[50], lines[51], lines[100]],
    [
      101,
      "at It.down(n: 0)",
      "at It.down(n: 49)",
      "… 1100 more",
      "at It.down(n: 1150)",
      "at It.down(n: 1199)",
    ],
  );
});

test("a stack overflow is still a RangeError, and leaves no frame behind", async () => {
  const it = watched({
    down() {
      return 1 + this.down();
    },
    fail: () => JSON.parse("{"),
  });
  assert.throws(() => it.down(), RangeError);
  assert.deepEqual(await caught(() => it.fail(), linesOf), ["at It.fail()"]);
});

test("no text forges a line or steers a terminal, and a line is bounded", async () => {
  const target = { [hostileText]: (text, map, long, last) => JSON.parse("{") };
  const it = aspect(target, { name: hostileText, use: [history({ pointcut: () => true })] });
  const run = () => it[hostileText](hostileText, { [hostileText]: 1 }, "x".repeat(1e6), 7);
  const [line, ...more] = await caught(run, linesOf);
  assert.deepEqual([more, hasControls(line)], [[], false]);
  assert.match(line, /^.{100,900}x…, last: 7\)$/);
});

test("an advised toJSON that a snapshot runs does not loop", async () => {
  const money = watched({
    toJSON() {
      return this.format(this);
    },
    format: (amount) => "3 EUR",
  });
  const it = watched({ pay: (amount) => JSON.parse("{") });
  assert.deepEqual(await caught(() => it.pay(money), linesOf), ['at It.pay(amount: "3 EUR")']);
});

test("the pointcut chooses the calls", async () => {
  const options = { use: [history({ pointcut: { not: "Cart.*" } })] };
  const { shop } = createShop((sku) => JSON.parse(sku), options);
  assert.deepEqual(await caught(() => shop.buy("A"), linesOf), [
    chainFor("A")[0],
    chainFor("A")[2],
  ]);
});

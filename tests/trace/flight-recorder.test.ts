// deno-lint-ignore-file no-unused-vars
import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import { withContext } from "callweave/context";
import { flightRecorder } from "callweave/trace";
import { isCollected } from "../support/runtime.ts";
import { createShop, withClock } from "./shop.ts";

test("at a failure it shows what had already returned, and what is still running", () =>
  withClock((advance) => {
    const recent = flightRecorder();
    const cart = aspect({
      checkout() {
        this.reserve("A-7");
        assert.throws(() => this.charge(30));
        return recent.toText();
      },
      reserve: (sku) => (advance(2), { left: 4 }),
      charge(amount) {
        advance(150.4);
        throw new RangeError("Declined");
      },
    }, { name: "Cart", inPlace: true, use: [recent] });
    assert.deepEqual(cart.checkout().split("\n"), [
      "Cart.checkout() running for 152 ms",
      '├─ Cart.reserve(sku: "A-7") → { left: 4 } in 2 ms',
      '└─ Cart.charge(amount: 30) threw RangeError("Declined") after 150 ms',
    ]);
  }));

test("it keeps the last 100 calls, or maxCalls, oldest first", () => {
  const [standard, short] = [flightRecorder(), flightRecorder({ maxCalls: 3 })];
  const it = aspect({ run: (n) => n }, { use: [standard, short] });
  for (let n = 1; n <= 1000; n++) it.run(n);
  assert.equal(standard.calls().length, 100);
  assert.deepEqual(short.calls().map(({ result }) => result), [998, 999, 1000]);
  assert.match(short.toText(), /^… earlier calls are no longer kept\n/);
  short.clear();
  assert.deepEqual([short.calls(), short.toText()], [[], ""]);
});

test("the calls of one request can be picked out", async () => {
  const recent = flightRecorder();
  const { shop } = createShop(() => {}, { use: [recent] });
  await Promise.all(["A", "B"].map((sku) => withContext({ requestId: sku }, () => shop.buy(sku))));
  assert.deepEqual(recent.calls({ requestId: "B" }).map(({ args }) => args.sku), ["B", "B", "B"]);
  assert.doesNotMatch(recent.toText({ requestId: "B" }), /"A"/);
});

test("it keeps small copies, and no value of the program", async () => {
  const recent = flightRecorder();
  const it = aspect({ echo: (rows) => rows }, { use: [recent] });
  function run() {
    const rows = it.echo(new Array(100).fill("x".repeat(5000)));
    return new WeakRef(rows);
  }
  assert.ok(await isCollected(run()));
  recent.calls()[0].args.rows = "changed by the reader";
  const [{ args, result }] = recent.calls();
  assert.match(args.rows[0], /^x{500}/);
  assert.ok(JSON.stringify([args, result]).length < 6000);
});

test("with values: false, no value is read", () => {
  const recent = flightRecorder({ values: false });
  let reads = 0;
  aspect({ echo: (value) => value }, { name: "It", use: [recent] }).echo({ toJSON: () => ++reads });
  assert.match(recent.toText(), /^It.echo\(…\) in /);
  assert.equal(reads, 0);
});

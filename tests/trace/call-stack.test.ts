import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, before, onCall } from "callweave";
import { history } from "callweave/trace";
import { callerFrame } from "../../src/reach/pointcut/call-tracking.ts";
import { topLevel as currentFrame } from "../../src/aspects/trace/history/history-stack.ts";
import { isCollected, sleep } from "../support/runtime.ts";

function namesFrom(frame) {
  const names = [];
  for (; frame; frame = frame.parent) names.push(frame.label ?? frame.call.method);
  return names;
}
const stack = () => namesFrom(currentFrame());
const watched = (target, options) =>
  aspect(target, { inPlace: true, use: [history()], ...options });

test("the stack follows awaits, and is empty outside", async () => {
  const service = watched({
    async outer() {
      await sleep();
      return this.inner();
    },
    inner: stack,
  });
  const pending = service.outer();
  assert.deepEqual(stack(), []);
  assert.deepEqual(await pending, ["inner", "outer"]);
});

test("a frame has the method's tags, also where a prototype is advised", () => {
  class Orders {
    place() {
      return currentFrame().info;
    }
  }
  watched(Orders.prototype, { tags: ["shop"], methodTags: { place: ["write"] } });
  const { name, tags, methodTags } = new Orders().place();
  assert.deepEqual([name, tags, methodTags], ["Orders", ["shop"], ["write"]]);
});

test("callerFrame leaves out the call itself, in advice and listeners, under recursion", () => {
  const service = watched({
    down(n) {
      if (n) this.down(n - 1);
    },
  });
  const seen = { advice: [], listener: [] };
  const noting = (list) => (method) => (call) =>
    list.push(namesFrom(callerFrame(method, call)).length) < 0;
  before(service, noting(seen.advice), () => {});
  onCall(service, noting(seen.listener), { start() {} });
  service.down(2);
  assert.deepEqual(seen, { advice: [0, 1, 2], listener: [0, 1, 2] });
});

test("a timer sees no call that has ended, and keeps none of its arguments", async () => {
  let timer, report;
  const tick = () => report?.(stack());
  const service = watched({ start: (_big) => void (timer = setInterval(tick, 1)) });
  function start() {
    const big = { big: true };
    service.start(big);
    return new WeakRef(big);
  }
  const reference = start();
  try {
    assert.deepEqual(await new Promise((resolve) => report = resolve), []);
    assert.ok(await isCollected(reference));
  } finally {
    clearInterval(timer);
  }
});

test("a generator's body runs in its own frame, under its consumer", async () => {
  const service = watched({
    *rows() {
      yield stack();
    },
    async *pages() {
      await sleep();
      yield stack();
    },
    async read(source) {
      for await (const value of source) return [value, stack()];
    },
  });
  assert.deepEqual(await service.read(service.rows()), [["rows", "read"], ["read"]]);
  assert.deepEqual(await service.read(service.pages()), [["pages", "read"], ["read"]]);
});

test("the stack is at most 1,000 deep, and keeps both of its ends", async () => {
  const service = watched({
    async first() {
      return this.down(1100);
    },
    async down(n) {
      await null;
      return n ? this.down(n - 1) : this.last();
    },
    last: stack,
  });
  const names = await service.first();
  assert.deepEqual([names.length, names[0], names.at(-1)], [1000, "last", "first"]);
});

test("calls that start one another for ever do not count as depth", async () => {
  const names = await new Promise((resolve) => {
    watched({
      async poll(n) {
        await new Promise(setImmediate);
        if (n) this.poll(n - 1);
        else this.inner();
      },
      inner: () => resolve(stack()),
    }).poll(1100);
  });
  assert.deepEqual(names, ["inner", "poll"]);
});

test("history() twice on one method makes one frame", () => {
  assert.deepEqual(watched({ run: stack }, { use: [history(), history()] }).run(), ["run"]);
});

// deno-lint-ignore-file no-unused-vars
import assert from "node:assert/strict";
import { test } from "node:test";
import { context, SpanStatusCode } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-base";
import { concatWith, tap, throwError, timer } from "rxjs";
import { aspect } from "callweave";
import { otelSpans } from "callweave/trace";
import { sleep } from "../support/runtime.ts";
import { caught, createShop, throwing } from "./shop.ts";

/** Runs `work` on the real SDK, and returns the spans in the order in which they ended. */
async function traced(options, work, processors = []) {
  const exporter = new InMemorySpanExporter();
  const provider = new BasicTracerProvider({
    spanProcessors: [new SimpleSpanProcessor(exporter), ...processors],
  });
  const tracer = provider.getTracer("test");
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  try {
    await work([otelSpans({ tracer, ...options })], tracer);
    await provider.forceFlush();
    return exporter.getFinishedSpans();
  } finally {
    context.disable();
  }
}

function pathsOf(spans) {
  const byId = new Map(spans.map((span) => [span.spanContext().spanId, span]));
  const pathOf = (span) =>
    span ? [...pathOf(byId.get(span.parentSpanContext?.spanId)), span.name] : [];
  return spans.map((span) => pathOf(span).join(" > "));
}

test("spans nest under the caller's span and around the callee's, under concurrency", async () => {
  const spans = await traced({}, (use, tracer) => {
    const { shop } = createShop((sku) => tracer.startSpan(`query ${sku}`).end(), { use });
    return Promise.all(
      ["A", "B"].map((sku) =>
        tracer.startActiveSpan(`GET ${sku}`, (span) => shop.buy(sku).then(() => span.end()))
      ),
    );
  });
  assert.equal(spans.length, 10);
  assert.deepEqual(
    pathsOf(spans).filter((path) => path.includes("query")).sort(),
    ["A", "B"].map((sku) => `GET ${sku} > Shop.buy > Cart.add > Stock.take > query ${sku}`),
  );
  const add = spans.find(({ name }) => name === "Cart.add");
  assert.deepEqual([add.attributes, add.status.code], [
    { "code.function.name": "Cart.add" },
    SpanStatusCode.UNSET,
  ]);
  assert.equal(spans[0].name.slice(0, 5), "query");
});

test("a sync call stays sync, and values: true adds masked attributes", async () => {
  const [span] = await traced({ values: true }, (use) => {
    const users = aspect({ login: (user, password, tries) => ({ user, token: "t0ken" }) }, {
      name: "Users",
      use,
    });
    assert.equal(users.login("ada", "hunter2", 2).token, "t0ken");
  });
  assert.deepEqual(span.attributes, {
    "code.function.name": "Users.login",
    "callweave.args.user": "ada",
    "callweave.args.password": "***",
    "callweave.args.tries": 2,
    "callweave.result": '{"user":"ada","token":"***"}',
  });
});

test("a failure marks each span, and leaks no secret through any of them", async () => {
  for (const error of [Object.freeze(new RangeError("hunter2 is wrong")), "hunter2 is wrong"]) {
    const spans = await traced({ values: true }, async (use) => {
      assert.equal(await caught(() => createShop(throwing(error), { use }).shop.buy("A")), error);
    });
    assert.equal(spans.length, 3);
    for (const { status, events: [event], attributes } of spans) {
      assert.deepEqual(status, { code: SpanStatusCode.ERROR, message: "*** is wrong" });
      assert.equal(event.attributes["exception.message"], "*** is wrong");
      assert.equal(attributes["error.type"], error.name ?? "_OTHER");
      assert.equal("exception.stacktrace" in event.attributes, !!error.stack);
      assert.doesNotMatch(JSON.stringify([event, attributes]), /hunter2/);
    }
  }
});

test("with context, a generator's body runs in its span, and its consumer does not", async () => {
  const spans = await traced({ context }, (use) =>
    aspect({
      async read() {
        for await (const row of this.rows()) this.show();
      },
      async *rows() {
        yield await sleep().then(() => this.parse());
      },
      parse() {},
      show() {},
    }, { name: "It", inPlace: true, use }).read());
  assert.deepEqual(pathsOf(spans), [
    "It.read > It.rows > It.parse",
    "It.read > It.show",
    "It.read > It.rows",
    "It.read",
  ]);
});

test("a span processor that throws is reported, and the call runs once all the same", async () => {
  const { error } = console;
  const reported = [];
  console.error = (_, cause) => reported.push(cause);
  try {
    for (const hook of ["onStart", "onEnd"]) {
      const faulty = { onStart() {}, onEnd() {}, async forceFlush() {}, [hook]: throwing(hook) };
      let runs = 0;
      await traced({}, (use) => assert.equal(aspect({ run: () => ++runs }, { use }).run(), 1), [
        faulty,
      ]);
      assert.equal(runs, 1);
    }
  } finally {
    console.error = error;
  }
  assert.deepEqual(reported, ["onStart", "onEnd"]);
});

test("an Observable's span lasts to its end, and holds its work but not its subscriber's", async () => {
  const spans = await traced({ context }, (use, tracer) => {
    const mark = (name) => () => tracer.startSpan(name).end();
    const rows = () => timer(1).pipe(tap(mark("query")), concatWith(throwError(() => "down")));
    const feed = aspect({ rows }, { name: "Feed", use });
    return tracer.startActiveSpan("GET", async (span) => {
      await assert.rejects(feed.rows().forEach(mark("send")));
      span.end();
    });
  });
  assert.deepEqual(pathsOf(spans), [
    "GET > Feed.rows > query",
    "GET > send",
    "GET > Feed.rows",
    "GET",
  ]);
  assert.equal(spans[2].status.code, SpanStatusCode.ERROR);
});

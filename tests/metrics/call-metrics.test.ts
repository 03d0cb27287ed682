import assert from "node:assert/strict";
import { test } from "node:test";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import { Kysely, PostgresDialect } from "kysely";
import promClient from "prom-client";
import { lastValueFrom, throwError } from "rxjs";
import { advise, aspect, createBus } from "callweave";
import { callMetrics, interceptor } from "callweave/aspects";
import { use } from "callweave/decorators";
import { load, onWovenBus } from "../weave/support.ts";

/** Each gives its options, and what it has exported, by the values of the labels. */
const backends = {
  OpenTelemetry() {
    const reader = new (class extends MetricReader {
      async onForceFlush() {}
      async onShutdown() {}
    })();
    const meter = new MeterProvider({ readers: [reader] }).getMeter("shop");
    const collect = async () => (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics;
    async function read(name) {
      const metric = (await collect()).find(({ descriptor }) => descriptor.name === name);
      return Object.fromEntries((metric?.dataPoints ?? []).map(({ attributes, value }) => [
        Object.values(attributes).join(" "),
        value,
      ]));
    }
    return {
      options: { meter },
      collect,
      calls: () => read("callweave.calls"),
      errors: () => read("callweave.call.errors"),
      async duration(method) {
        const { count, sum, buckets } = (await read("callweave.call.duration"))[method];
        const { boundaries, counts } = buckets;
        return { count, sum, boundaries, first: boundaries[counts.findIndex(Boolean)] };
      },
    };
  },
  "prom-client"() {
    const registry = new promClient.Registry();
    const valuesOf = async (name) => (await registry.getSingleMetric(name).get()).values;
    const read = async (name) =>
      Object.fromEntries(
        (await valuesOf(name)).map(({ labels, value }) => [Object.values(labels).join(" "), value]),
      );
    return {
      options: { promClient, registry },
      calls: () => read("callweave_calls_total"),
      errors: () => read("callweave_call_errors_total"),
      async duration(method) {
        const values = (await valuesOf("callweave_call_duration_seconds"))
          .filter(({ labels }) => labels.code_function_name === method);
        const [buckets, [sum, count]] = [values.slice(0, -3), values.slice(-2)];
        const boundaries = buckets.map(({ labels }) => labels.le);
        const first = buckets.find(({ value }) => value).labels.le;
        return { count: count.value, sum: sum.value, boundaries, first };
      },
    };
  },
};

const raise = (error) => {
  throw error;
};

for (const [backend, create] of Object.entries(backends)) {
  const testOn = (title, run) => test(`${title} (${backend})`, () => run(create()));

  testOn("counts calls, and tells expected errors from faults", async (metrics) => {
    const guard = interceptor({ preHandle: ({ args }) => args[0] !== "stranger" });
    const users = aspect({
      find: (name) => name,
      save: async (password) => raise(new RangeError(`Bad ${password}`)),
    }, { name: "Users", use: [guard, callMetrics(metrics.options)] });
    assert.deepEqual([users.find("ada"), users.find("bob")], ["ada", "bob"]);
    assert.throws(() => users.find("stranger"), { name: "VetoError" });
    await assert.rejects(users.save("hunter2"), RangeError);
    assert.deepEqual(await metrics.calls(), {
      "Users.find ok": 2,
      "Users.find expected": 1,
      "Users.save fault": 1,
    });
    assert.deepEqual(await metrics.errors(), {
      "Users.find expected VetoError": 1,
      "Users.save fault RangeError": 1,
    });
    assert.equal((await metrics.duration("Users.find")).count, 3);
  });

  testOn("measures in seconds, up to the real end of a call", async (metrics) => {
    let now = 0;
    const jobs = aspect({
      quick: () => now += 0.25,
      async slow() {
        await null;
        now += 2000;
      },
      *steps() {
        yield now += 40;
      },
      lazy: () => ({ then: (done) => done(now += 250) }),
      watch: () => throwError(() => new SyntaxError()),
    }, { name: "Jobs", use: [callMetrics(metrics.options)] });
    const real = performance.now;
    performance.now = () => now;
    try {
      jobs.quick();
      await jobs.slow();
      Array.from(jobs.steps());
      await jobs.lazy();
    } finally {
      performance.now = real;
    }
    const expected = {
      quick: [0.00025, 0.0005],
      slow: [2, 2.5],
      steps: [0.04, 0.05],
      lazy: [0.25, 0.25],
    };
    for (const [method, figures] of Object.entries(expected)) {
      const { sum, first } = await metrics.duration(`Jobs.${method}`);
      assert.deepEqual([sum, first], figures);
    }
    await assert.rejects(lastValueFrom(jobs.watch()), SyntaxError);
    assert.deepEqual(await metrics.errors(), { "Jobs.watch fault SyntaxError": 1 });
  });

  testOn("the type of an error holds no data", async (metrics) => {
    const fail = aspect({ raise }, { name: "A", use: [callMetrics(metrics.options)] }).raise;
    const thrown = [
      "hunter2",
      null,
      { name: "ada" },
      Object.assign(new Error(), { name: "Bad password hunter2" }),
      new (class SoldOut extends Error {})(),
      new DOMException("hunter2", "AbortError"),
      new Proxy({}, { get: (_, key) => key === "expected" ? undefined : raise(key) }),
    ];
    for (const value of thrown) {
      try {
        fail(value);
      } catch (error) {
        assert.ok(error === value);
      }
    }
    assert.deepEqual(
      Object.keys(await metrics.errors()).map((labels) => labels.split(" ")[2]),
      ["string", "null", "Object", "Error", "SoldOut", "AbortError", "_OTHER"],
    );
  });

  testOn("names and types beyond the caps are _OTHER, across registrations", async (metrics) => {
    for (const Type of [RangeError, TypeError, SyntaxError, URIError, RangeError]) {
      const use = [callMetrics({ ...metrics.options, maxMethods: 2, maxErrorTypes: 3 })];
      assert.throws(() => aspect({ raise }, { name: Type.name[0], use }).raise(new Type()), Type);
    }
    assert.deepEqual(await metrics.errors(), {
      "R.raise fault RangeError": 2,
      "T.raise fault TypeError": 1,
      "_OTHER fault SyntaxError": 1,
      "_OTHER fault _OTHER": 1,
    });
  });

  testOn("by default 500 methods have a label, and a long name is cut", async (metrics) => {
    const use = [callMetrics(metrics.options)];
    aspect({ run() {} }, { name: "a".repeat(5000), use }).run();
    for (let n = 0; n < 599; n++) aspect({ run() {} }, { name: `Tenant${n}`, use }).run();
    const calls = await metrics.calls();
    assert.deepEqual([Object.keys(calls).length, calls["_OTHER ok"]], [501, 100]);
    assert.ok(Object.keys(calls).every((labels) => labels.length < 250));
  });

  testOn("a second registration takes the buckets of the first, or is refused", async (metrics) => {
    callMetrics({ ...metrics.options, buckets: [100, 200] });
    aspect({ run() {} }, { name: "A", use: [callMetrics(metrics.options)] }).run();
    assert.deepEqual((await metrics.duration("A.run")).boundaries, [100, 200]);
    assert.throws(() => callMetrics({ ...metrics.options, buckets: [1] }), /other buckets/);
  });

  testOn("a call that several select counts once, by the innermost isExpected", async (metrics) => {
    const [bus, general] = [createBus(), callMetrics(metrics.options)];
    const special = callMetrics({ ...metrics.options, pointcut: "raise", isExpected: () => true });
    const elsewhere = create();
    const again = { pointcut: "run", around: (_call, proceed) => (proceed(), proceed()) };
    const inner = callMetrics({ ...metrics.options, order: 1 });
    advise(bus, general);
    const jobs = aspect({ run() {}, raise }, {
      name: "Jobs",
      bus,
      use: [general, special, again, inner, callMetrics(elsewhere.options)],
    });
    jobs.run();
    assert.throws(() => jobs.raise(new Error()));
    assert.deepEqual(await metrics.calls(), { "Jobs.run ok": 1, "Jobs.raise expected": 1 });
    assert.deepEqual(await elsewhere.calls(), { "Jobs.run ok": 1, "Jobs.raise fault": 1 });
  });

  testOn("a query builder is followed to the end of its query", async (metrics) => {
    const db = new Kysely({
      dialect: new PostgresDialect({ pool: () => Promise.reject(new RangeError()) }),
    });
    const users = aspect({ all: () => db.selectFrom("users") }, {
      name: "Users",
      use: [callMetrics(metrics.options)],
    });
    await assert.rejects(users.all().selectAll().execute(), RangeError);
    assert.deepEqual(await metrics.calls(), { "Users.all fault": 1 });
  });

  testOn("works with @use, on a bus and in woven code, until undone", async (metrics) => {
    class Cart {
      @use(callMetrics({ ...metrics.options, isExpected: (error) => error instanceof RangeError }))
      add() {
        throw new RangeError();
      }
    }
    assert.throws(() => new Cart().add(), RangeError);
    await onWovenBus((bus) => {
      const undo = advise(bus, callMetrics({ ...metrics.options, pointcut: "total" }));
      const total = load("function total() {} return total;");
      const orders = aspect({ total() {}, other() {} }, { name: "Orders", bus });
      for (const _round of [1, 2]) {
        for (const run of [total, orders.total, orders.other]) run();
        undo();
      }
    });
    assert.deepEqual(await metrics.calls(), {
      "Cart.add expected": 1,
      "app.total ok": 1,
      "Orders.total ok": 1,
    });
  });
}

test("the instruments of a meter have conventional names, units and attributes", async () => {
  const { options, collect } = backends.OpenTelemetry();
  assert.throws(() => aspect(raise, { use: [callMetrics(options)] })(new Error()));
  assert.deepEqual(
    (await collect()).map(({ descriptor: { name, unit }, dataPoints: [{ attributes }] }) =>
      [name, unit, ...Object.keys(attributes)].join(" ")
    ),
    [
      "callweave.calls {call} code.function.name outcome",
      "callweave.call.errors {error} code.function.name outcome error.type",
      "callweave.call.duration s code.function.name",
    ],
  );
});

test("the global registry is the default, a name stays text, and a cleared one is filled again", async () => {
  for (const _round of [1, 2]) {
    aspect({ run() {} }, { name: 'A"}\nfake 1', use: [callMetrics({ promClient })] }).run();
    const lines = (await promClient.register.metrics()).split("\n");
    promClient.register.clear();
    const line = 'callweave_calls_total{code_function_name="A\\"}\\nfake 1.run",outcome="ok"} 1';
    assert.ok(lines.includes(line));
  }
});

test("a meter or an isExpected that throws changes no call, and is reported once", async () => {
  const broken = { add: () => raise(new Error("Broken")), record() {} };
  const meter = { createCounter: () => broken, createHistogram: () => broken };
  const metrics = backends["prom-client"]();
  const bus = createBus();
  advise(bus, callMetrics({ meter }));
  advise(bus, callMetrics({ ...metrics.options, isExpected: raise }));
  const jobs = aspect({ run: async () => 1, raise }, { name: "Jobs", bus });
  const [real, lines] = [console.error, []];
  console.error = (line) => lines.push(line);
  try {
    assert.deepEqual([await jobs.run(), await jobs.run()], [1, 1]);
    assert.throws(() => jobs.raise(new RangeError()), RangeError);
  } finally {
    console.error = real;
  }
  assert.equal(lines.length, 2);
  assert.deepEqual(await metrics.errors(), { "Jobs.raise fault RangeError": 1 });
});

test("wrong options are refused at once", () => {
  const { meter } = backends.OpenTelemetry().options;
  const registry = new promClient.Registry();
  new promClient.Gauge({ name: "callweave_calls_total", help: "Mine", registers: [registry] });
  const cases = [
    [{}, /give either meter, or promClient/],
    [{ meter, promClient }, /give either meter, or promClient/],
    [{ registry }, /give either meter, or promClient/],
    [{ meter: new MeterProvider() }, /meter must come from OpenTelemetry's getMeter/],
    [{ promClient: registry }, /promClient must be the prom-client module/],
    [{ promClient, registry }, /another metric named callweave_calls_total/],
    [{ meter, maxMethods: Infinity }, /maxMethods must be a whole number/],
    ...[[], [2, 1], [0], [1, Infinity]].map((buckets) => [{ meter, buckets }, /rising numbers/]),
  ];
  for (const [options, message] of cases) {
    assert.throws(() => callMetrics(options), { name: "TypeError", message });
  }
});

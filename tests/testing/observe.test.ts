import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { inspect } from "node:util";
import fc from "fast-check";
import * as v from "valibot";
import * as full from "callweave";
import { auditCalls, createAuditMemory } from "callweave/audit";
import { currentContext } from "callweave/context";
import * as core from "callweave/core";
import { explain } from "callweave/pointcut";
import { observe } from "callweave/testing";
import { isCollected, sleep } from "../support/runtime.ts";

const never = () => new Promise(() => {});
const lines = (...each) => each.join("\n");
const typesOf = (events) => events.map(({ type }) => type);

function gate() {
  let open;
  return { opened: new Promise((resolve) => open = resolve), open };
}

for (const [entry, library] of Object.entries({ callweave: full, "callweave/core": core })) {
  const { aspect, createBus, inBackground, onCall } = library;

  const shop = () => {
    const reported = [];
    const bus = createBus({ onError: (error) => reported.push(error) });
    const mailer = aspect({
      async send(to) {
        await sleep(2);
        if (to === "nobody") throw new RangeError("no such mailbox");
        bus.emit("mail.sent", to);
      },
    }, { name: "Mailer", bus });
    const users = aspect({
      register(name) {
        bus.emit("user.registered", name);
        return { name };
      },
    }, { name: "Users", bus });
    bus.on("user.registered", async function welcome(name) {
      await sleep(2);
      await mailer.send(name);
    });
    return { bus, users, mailer, reported };
  };

  describe(`observe, on a bus of ${entry}`, () => {
    test("waits for all that the work set off, and tells what led to what", async () => {
      const { bus, users } = shop();
      bus.on("user.*", () => {});
      const seen = await observe(bus, () => users.register("ada"));
      assert.deepEqual(seen.result, { name: "ada" });
      assert.deepEqual(seen.events(), [
        { type: "user.registered", payload: "ada" },
        { type: "mail.sent", payload: "ada" },
      ]);
      assert.deepEqual(seen.calls().map(({ method, args, result }) => [method, args, result]), [
        ["register", ["ada"], { name: "ada" }],
        ["send", ["ada"], undefined],
      ]);
      const tree = lines(
        "call Users.register",
        "└─ event user.registered",
        "   ├─ listener welcome",
        "   │  └─ call Mailer.send",
        "   │     └─ event mail.sent",
        "   └─ listener (anonymous)",
      );
      assert.equal(String(seen), tree);
      assert.equal(inspect(seen), tree);
    });

    test("selects events as bus.on does, and calls as a pointcut does", async () => {
      const { bus, users } = shop();
      const done = Symbol("done");
      const { events, calls } = await observe(bus, () => (users.register("ada"), bus.emit(done)));
      assert.deepEqual(typesOf(events("user.*")), ["user.registered"]);
      assert.deepEqual(typesOf(events("*")), ["user.registered", done, "mail.sent"]);
      assert.deepEqual(typesOf(events(["mail.sent", "*.sent", done])), [done, "mail.sent"]);
      assert.deepEqual(events("user"), []);
      const methodsOf = (names) => calls(names).map(({ method }) => method);
      assert.deepEqual(methodsOf("Mailer.*"), ["send"]);
      assert.deepEqual(methodsOf(["send", "reg*"]), ["register", "send"]);
      assert.deepEqual(methodsOf("Users.send"), []);
      assert.throws(() => events(/user/), /Cannot select events: expected a name/);
      assert.throws(() => calls(() => true), /Cannot select calls: expected a name/);
    });

    test("rejects where a listener failed, and onError still hears of it", async () => {
      const { bus, users, reported } = shop();
      const error = await observe(bus, () => users.register("nobody")).catch((error) => error);
      assert.ok(error instanceof AggregateError);
      assert.equal(reported.length, 1);
      assert.deepEqual(error.errors, reported);
      assert.equal(error.cause, reported[0]);
      assert.equal(
        error.message,
        lines(
          "A listener failed:",
          "- call Users.register → event user.registered → listener welcome: RangeError: no such mailbox",
          "",
          "call Users.register",
          "└─ event user.registered",
          "   └─ listener welcome (failed: RangeError: no such mailbox)",
          "      └─ call Mailer.send (threw RangeError: no such mailbox)",
        ),
      );
    });

    test("no way for a listener to fail is missed", async () => {
      const fail = () => assert.fail("boom");
      const failLater = () => sleep(2).then(fail);
      const ways = [
        (bus) => bus.on("go", fail),
        (bus) => bus.on("go", failLater),
        (bus) => bus.on("go", () => Promise.reject(undefined)),
        (bus) => bus.on("go", () => {}, { filter: fail }),
        (bus) => bus.on("g*", async () => inBackground(failLater())),
        (bus) => bus.on("told", () => inBackground(failLater())),
        (bus) => bus.on("call:return", failLater),
        (bus) => onCall(bus, "*", { start: fail }),
        (bus) => onCall(bus, "*", { start() {} }, { filter: fail }),
        (_bus, job) => onCall(job, "run", { return: failLater }),
      ];
      for (const listen of ways) {
        const bus = createBus({ onError() {} });
        const job = aspect({ run: () => (bus.emit("go"), bus.publish("told")) }, { bus });
        listen(bus, job);
        await assert.rejects(observe(bus, job.run), /A listener failed/, String(listen));
      }
    });

    test("a failure under publish is the publisher's", async () => {
      const bus = createBus();
      bus.on("go", () => Promise.reject(new Error("boom")));
      const seen = await observe(bus, () => bus.publish("go").catch(() => "handled"));
      assert.equal(seen.result, "handled");
      await assert.rejects(observe(bus, () => bus.publish("go")), /Listeners of "go" failed/);
    });

    test("the work's own error comes once the rest has ended, and hides no listener's", async () => {
      const { bus, users } = shop();
      const [own, sent] = [new Error("refused"), []];
      bus.on("mail.sent", (to) => sent.push(to));
      const failing = (name) => () => {
        users.register(name);
        throw own;
      };
      await assert.rejects(observe(bus, failing("ada")), (error) => error === own);
      assert.deepEqual(sent, ["ada"]);
      const { errors, message } = await observe(bus, failing("nobody")).catch((error) => error);
      assert.deepEqual(errors.map(({ message }) => message), ["no such mailbox", "refused"]);
      assert.match(message, /- the work itself: Error: refused/);
    });

    test("waits for a call, a publish and an onError that nobody awaits", async () => {
      const slowly = v.pipeAsync(v.string(), v.checkAsync(() => sleep(10).then(() => true)));
      const bus = createBus({ schemas: { checked: slowly } });
      const job = aspect({ run: () => sleep(10).then(() => bus.emit("ran")) }, { bus });
      assert.deepEqual(typesOf((await observe(bus, () => void job.run())).events()), ["ran"]);
      const published = await observe(bus, () => void bus.publish("checked", "text"));
      assert.deepEqual(typesOf(published.events()), ["checked"]);
      const chained = await observe(bus, () => void Promise.resolve().then().then().then(job.run));
      assert.deepEqual(typesOf(chained.events()), ["ran"]);

      let isReported = false;
      const other = createBus({ onError: () => sleep(10).then(() => isReported = true) });
      other.on("go", () => assert.fail());
      await assert.rejects(observe(other, () => other.emit("go")), AggregateError);
      assert.ok(isReported);
    });

    test("two at once see only their own, and neither waits for or fails by the other", async () => {
      const { bus, users } = shop();
      const held = gate();
      bus.on("user.registered", (name) => name === "slow" && held.opened);
      users.register("slow");
      const slow = observe(bus, () => users.register("slow"));
      const failing = assert.rejects(observe(bus, () => users.register("nobody")), AggregateError);
      const quick = await observe(bus, () => users.register("quick"));
      await failing;
      held.open();
      for (const [seen, name] of [[quick, "quick"], [await slow, "slow"]]) {
        assert.deepEqual(seen.events().map(({ payload }) => payload), [name, name]);
        assert.deepEqual(seen.calls().map(({ args }) => args), [[name], [name]]);
      }
    });

    test("says what it waits for when the time is up", async () => {
      const { bus, users } = shop();
      const job = aspect({ run: never }, { name: "Job", bus });
      bus.on("go", function quick() {});
      bus.on("go", never);
      const waitsFor = async (work) => {
        const { message } = await observe(bus, work, { timeoutMs: 20 }).catch((error) => error);
        assert.match(message, /^Cannot observe the work: after 20 ms \(timeoutMs\) it still waits/);
        return message.match(/^- .*/gm);
      };
      assert.deepEqual(await waitsFor(never), ["- the work itself"]);
      assert.deepEqual(await waitsFor(() => bus.emit("go")), ["- event go → listener never"]);
      assert.deepEqual(await waitsFor(() => bus.publish("go")), ["- event go → listener never"]);
      assert.deepEqual(await waitsFor(job.run), ["- call Job.run"]);
      const many = await waitsFor(() => Array.from({ length: 25 }, job.run));
      assert.deepEqual(many.slice(9), ["- call Job.run", "- and 15 more"]);
      assert.equal((await observe(bus, () => users.register("ada"))).events().length, 2);
    });

    test("leaves the bus as it found it", async () => {
      const { bus, users } = shop();
      const before = [String(explain(bus)), String(explain(users)), [...bus.all.keys()]];
      const seen = await observe(bus, () => void setTimeout(() => bus.emit("late"), 30));
      await assert.rejects(observe(bus, never, { timeoutMs: 1 }));
      assert.deepEqual([String(explain(bus)), String(explain(users)), [...bus.all.keys()]], before);
      await observe(bus, () => sleep(40));
      assert.equal(String(seen), "No event and no call.");
    });
  });
}

const { aspect, createBus, onCall } = full;

test("a nested observe counts towards the one around it, on the buses of that one", async () => {
  const [first, second] = [createBus(), createBus()];
  first.on("a", () => sleep(2).then(() => second.emit("b")));
  second.on("b", () => sleep(2).then(() => first.emit("c")));
  const outer = await observe(first, () => {
    first.emit("before");
    return observe([first, second], () => first.emit("a"));
  });
  assert.deepEqual(typesOf(outer.result.events()), ["a", "b", "c"]);
  assert.deepEqual(typesOf(outer.events()), ["before", "a", "c"]);
});

test("an emit that was taken from the bus beforehand is seen, also after all.clear()", async () => {
  const bus = createBus();
  const { emit } = bus;
  const seen = await observe(bus, () => (bus.all.clear(), emit("go", 1)));
  assert.deepEqual(seen.events(), [{ type: "go", payload: 1 }]);
});

test("call listeners are awaited, and shown only where they lead to something", async () => {
  const bus = createBus();
  const store = createAuditMemory();
  auditCalls(bus, { store });
  onCall(bus, "*", { name: "notify", return: () => sleep(2).then(() => bus.emit("noted")) });
  const job = aspect({ run: () => currentContext() }, { name: "Job", bus });
  const seen = await observe(bus, job.run);
  assert.equal(String(seen), lines("call Job.run", "└─ listener notify", "   └─ event noted"));
  assert.equal((await store.query()).records.length, 1);
  assert.deepEqual(Reflect.ownKeys(seen.result), [], "the context stays the program's own");
});

test("lazy work runs once if the work returns it, and is not waited for if nobody runs it", async () => {
  const bus = createBus();
  let runs = 0;
  const repo = aspect({
    *all() {},
    find: () => ({ then: (resolve) => (bus.emit("queried"), resolve(++runs)) }),
  }, { name: "Repo", bus });
  const seen = await observe(bus, () => (repo.all(), repo.find(), repo.find()));
  assert.deepEqual([seen.result, runs, typesOf(seen.events())], [1, 1, ["queried"]]);
  assert.equal(seen.calls().length, 1);
  assert.match(String(seen), /^call Repo.all \(not finished\)\ncall Repo.find \(not finished\)\n/);
});

test("names stay on their line, and an error's secrets are masked", async () => {
  const bus = createBus({ onError() {} });
  bus.on("a\nb", () => assert.fail("postgres://app:hunter2@db/shop\x1b[2J"));
  const { message } = await observe(bus, () => bus.emit("a\nb")).catch((error) => error);
  assert.match(message, /^event a\\nb$/m);
  assert.ok(!message.includes("hunter2") && !message.includes("\x1b"), message);
});

test("wrong arguments are refused", async () => {
  const bus = createBus();
  for (const source of [undefined, {}, [], [bus, {}], aspect({ run() {} })]) {
    await assert.rejects(observe(source, () => {}), /Cannot observe: expected what createBus\(\)/);
  }
  await assert.rejects(observe(bus, Promise.resolve()), /Cannot observe: expected a function/);
  await assert.rejects(observe(bus, () => {}, { timeoutMs: 0 }), /timeoutMs must be a whole/);
  await assert.rejects(observe(bus, () => {}, { timeout: 10 }), /may hold timeoutMs/);
});

test("a timer that outlives an observation does not keep what it saw", async () => {
  const bus = createBus();
  let [timer, reference] = [];
  await observe(bus, () => {
    timer = setInterval(() => {}, 1000);
    const payload = {};
    reference = new WeakRef(payload);
    bus.emit("go", payload);
  }).then(() => {});
  const isFreed = await isCollected(reference);
  clearInterval(timer);
  assert.ok(isFreed);
});

test("any cascades that run at once are each seen whole, and rejected only for their own failures", async () => {
  const { plan } = fc.letrec((tie) => ({
    plan: fc.record({
      way: fc.constantFrom("emit", "publish", "call", "background"),
      pause: fc.constantFrom("none", "promise", "timer"),
      fails: fc.integer({ min: 0, max: 14 }).map((roll) => roll === 14),
      next: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie("plan"), { maxLength: 3 })),
    }),
  }));
  const partsOf = (step) => [step, ...step.next.flatMap(partsOf)];
  const bus = createBus({ onError() {} });
  function act(step) {
    const go = () => {
      step.next.forEach(start);
      if (step.fails) throw step;
    };
    return step.pause === "none"
      ? go()
      : (step.pause === "timer" ? sleep() : Promise.resolve()).then(go);
  }
  const job = aspect({ run: async (step) => await act(step) }, { bus });
  bus.on(["emit", "publish"], act);
  bus.on("background", (step) => full.inBackground(sleep().then(() => act(step))));
  function start(step) {
    if (step.way === "call") job.run(step).catch(() => {});
    else if (step.way === "emit") bus.emit("emit", step);
    else bus.publish(step.way, step).catch(() => {});
  }
  const assertSame = (found, expected) =>
    assert.ok(found.length === expected.length && expected.every((each) => found.includes(each)));

  async function check(step) {
    const seen = await observe(bus, () => start(step)).catch((error) => error);
    const hidden = partsOf(step).filter(({ fails, way }) => fails && /emit|background/.test(way));
    if (hidden.length > 0) return assertSame(seen.errors, hidden);
    const found = [
      ...seen.events().map(({ payload }) => payload),
      ...seen.calls().map(({ args }) => args[0]),
    ];
    assertSame(found, partsOf(step));
  }
  await fc.assert(
    fc.asyncProperty(fc.array(plan, { minLength: 2, maxLength: 4 }), async (plans) => {
      await Promise.all(plans.map(check));
    }),
    { seed: 1, numRuns: 60 },
  );
});

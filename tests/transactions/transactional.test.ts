import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import {
  currentTransaction,
  outsideTransaction,
  transactional,
  validate,
  withPolicy,
} from "callweave/aspects";
import { timeout } from "cockatiel";
import { HTTPException } from "hono/http-exception";
import sinon from "sinon";
import * as v from "valibot";
import { isCollected, sleep } from "../support/runtime.ts";
import { fail, gate, memoryDatabase, transactionOf } from "./setup.ts";

test("a return commits, and a throw rolls back with the very error", async () => {
  const { runner, rows, log, write } = memoryDatabase();
  const run = transactionOf(runner);
  assert.equal(await run(() => (write("kept"), 7)), 7);
  for (const error of [new Error("no"), null, 0]) {
    const [outcome] = await Promise.allSettled([run(() => (write("undone"), fail(error)))]);
    assert.equal(outcome.reason, error);
  }
  assert.deepEqual(rows, ["kept"]);
  assert.deepEqual(log.slice(0, 4), ["begin", "commit", "begin", "rollback"]);
  assert.equal(currentTransaction(runner), undefined);
});

test("nested calls join, and concurrent calls stay apart", async () => {
  const { runner, log } = memoryDatabase();
  const [outer, inner] = [transactionOf(runner), transactionOf(runner)];
  const look = () => sleep().then(() => currentTransaction(runner));
  const pair = () => outer(async () => [await look(), await inner(look)]);
  const [first, second] = await Promise.all([pair(), pair()]);
  assert.equal(first[0], first[1]);
  assert.notEqual(first[0], second[0]);
  assert.deepEqual(log, ["begin", "begin", "commit", "commit"]);
});

test("a joined call that throws rolls everything back, though its caller catches", async () => {
  const { runner, rows, write } = memoryDatabase();
  const run = transactionOf(runner);
  const cause = new Error("half done");
  await assert.rejects(run(() => run(() => (write("half"), fail(cause))).catch(() => {})), {
    message: "Cannot commit Service.run: Service.run failed inside its transaction",
    cause,
  });
  assert.deepEqual(rows, []);
});

test("rollbackOn lets an error commit, in a leading call and in a joined one", async () => {
  const { runner, rows, write } = memoryDatabase();
  const run = transactionOf(runner, { rollbackOn: (error) => !(error instanceof RangeError) });
  await assert.rejects(run(() => (write("led"), fail(new RangeError()))), RangeError);
  await run(() => run(() => (write("joined"), fail(new RangeError()))).catch(() => {}));
  await assert.rejects(run(() => (write("undone"), fail())), /refused/);
  assert.deepEqual(rows, ["led", "joined"]);
});

test("requiresNew commits by itself, and mandatory only joins", async () => {
  const { runner, rows, write } = memoryDatabase();
  const run = transactionOf(runner);
  const apart = transactionOf(runner, { propagation: "requiresNew" });
  const mandatory = transactionOf(runner, { propagation: "mandatory" });
  await assert.rejects(run(() => apart(() => write("own")).then(() => (write("outer"), fail()))));
  await assert.rejects(mandatory(() => write("alone")), /Service.run: it needs a transaction/);
  await run(() => mandatory(() => write("joined")));
  assert.deepEqual(rows, ["own", "joined"]);
});

test("two databases each have their own transaction", async () => {
  const [left, right] = [memoryDatabase(), memoryDatabase()];
  await assert.rejects(
    transactionOf(left.runner)(async () => {
      assert.equal(currentTransaction(right.runner), undefined);
      await transactionOf(right.runner)(() => (left.write("l"), right.write("r")));
      fail();
    }),
    /refused/,
  );
  assert.deepEqual([left.rows, right.rows], [[], ["r"]]);
});

test("the transaction waits for joined calls that nobody awaits", async () => {
  const { runner, rows, log, write } = memoryDatabase();
  const run = transactionOf(runner);
  await run(() => void run(() => sleep(5).then(() => write("late"))));
  assert.deepEqual(rows, ["late"]);
  const slow = () => sleep(5).then(() => (write("undone"), log.push("written")));
  await assert.rejects(run(() => Promise.all([run(() => fail()), run(slow)])), /refused/);
  assert.deepEqual(log.slice(2), ["begin", "written", "rollback"]);
});

test("work that outlives a commit is free; after a rollback it is refused", async () => {
  const { runner, rows, write } = memoryDatabase();
  const run = transactionOf(runner);
  const ended = gate();
  const later = (label) => [
    ended.then(() => currentTransaction(runner)),
    ended.then(() => run(() => write(label))),
  ];
  let free, refused, detached;
  await run(() => free = later("free"));
  await assert.rejects(run(() => {
    refused = later("refused");
    detached = outsideTransaction(() => later("detached"));
    fail();
  }));
  ended.open();
  const outcomes = await Promise.allSettled(refused);
  for (const { reason } of outcomes) assert.match(reason.message, /that has rolled back/);
  assert.deepEqual(await Promise.all([...free, ...detached]), [undefined, 1, undefined, 1]);
  assert.deepEqual(rows.sort(), ["detached", "free"]);
});

test("sync methods and generators cannot begin a transaction, but can join one", async () => {
  const { runner, rows, write } = memoryDatabase();
  const service = aspect({
    sync: () => write("sync"),
    promised: () => Promise.resolve(write("promised")),
    async *stream() {},
  }, { name: "Mixed", use: [transactional(runner)] });
  await assert.rejects(service.sync(), /Mixed.sync in a transaction: it returned no promise/);
  assert.throws(() => service.stream(), /Mixed.stream in a transaction: a generator/);
  await service.promised();
  await transactionOf(runner)(() => assert.equal(service.sync(), 1));
  assert.deepEqual(rows, ["promised", "sync"]);
});

test("a lazy query runs inside the transaction that it begins, and a joined one stays lazy", async () => {
  const { runner, rows, write } = memoryDatabase();
  const query = { then: (resolve) => resolve(write("ran")) };
  const service = aspect({ find: () => query }, { use: [transactional(runner)] });
  await service.find();
  await transactionOf(runner)(() => assert.equal(service.find(), query));
  assert.deepEqual(rows, ["ran"]);
});

test("only the next run of a query from outsideTransaction is outside", async () => {
  const { runner } = memoryDatabase();
  const query = { then: (resolve) => resolve(currentTransaction(runner) ? "inside" : "outside") };
  const { then } = query;
  await transactionOf(runner)(async () => {
    assert.equal(outsideTransaction(() => query), query);
    assert.deepEqual([await query, await query, query.then], ["outside", "inside", then]);
  });
});

test("a method that runs on after its timeout does not commit", async () => {
  const { runner, rows } = memoryDatabase();
  const [release, ended] = [gate(), gate()];
  const watched = (work) => runner(work).finally(ended.open);
  const service = aspect({
    slow: async () => (await release, currentTransaction(watched).push("late")),
  }, {
    use: [withPolicy(timeout(1, "aggressive")), transactional(watched)],
  });
  await assert.rejects(service.slow(), /timed out/);
  release.open();
  await ended;
  assert.deepEqual(rows, []);
});

test("a redirect commits, and every other signal of a framework rolls back", async () => {
  const next = (digest) => Object.assign(new Error(digest), { digest });
  const redirects = [
    next("NEXT_REDIRECT;replace;/posts/1;307;"),
    new Response(null, { status: 303, headers: { location: "/" } }),
    { status: 303, location: "/" },
    new HTTPException(302),
  ];
  const failures = [
    next("NEXT_HTTP_ERROR_FALLBACK;404"),
    new Response(null, { status: 404 }),
    Object.assign(new Error("An API has answered"), { status: 302, location: "/" }),
    null,
  ];
  for (const options of [{}, { rollbackOn: () => true }]) {
    const { runner, rows, write } = memoryDatabase();
    const run = transactionOf(runner, options);
    for (const thrown of [...redirects, ...failures]) {
      const joined = () => run(() => (write(thrown), Promise.reject(thrown)));
      assert.equal(await run(joined).catch((error) => error), thrown);
    }
    assert.deepEqual(rows, redirects);
  }
});

test("a result is parsed once before the commit, on either side and at each retry", async () => {
  const { runner, rows, write } = memoryDatabase();
  const parsed = [];
  const step = (name) =>
    validate({ result: v.pipe(v.number(), v.transform((n) => (parsed.push(name), n + 1))) });
  const twice = { around: (_, proceed) => proceed().then(() => proceed()) };
  const use = [step("outer"), step("middle"), twice, transactional(runner), step("inner")];
  let result = 0;
  const service = aspect({ save: async () => (write(result += 10), result) }, { use });
  assert.equal(await service.save(), 23);
  assert.deepEqual(parsed, ["inner", "middle", "outer", "inner", "middle", "outer"]);
  result = NaN;
  await assert.rejects(service.save(), { name: "ValidationError" });
  assert.deepEqual(rows, [10, 20]);
});

test("a faulty runner cannot pass for a commit", async () => {
  const swallowing = (work) => work({}).catch(() => {});
  await assert.rejects(transactionOf(swallowing)(() => fail()), /refused/);
  await assert.rejects(transactionOf(async () => {})(() => 1), /runner never called its work/);
  const hasty = async (work) => void work({});
  await assert.rejects(transactionOf(hasty)(() => sleep()), /runner did not wait for its work/);
});

test("the handle of a custom runner is passed on as it is, and has no savepoints", async () => {
  const handle = { query() {} };
  const runner = (work) => work(handle);
  const nested = transactionOf(runner, { propagation: "nested" });
  assert.equal(await nested(() => currentTransaction(runner)), handle);
  await assert.rejects(nested(() => nested(() => {})), /"nested" needs a savepoint/);
});

test("a timer that outlives a transaction does not keep its client alive", async () => {
  let reference, timer;
  const runner = (work) => work((reference = new WeakRef({ query: async () => {} })).deref());
  await transactionOf(runner)(() => void (timer = setTimeout(() => {}, 60_000)));
  assert.ok(await isCollected(reference).finally(() => clearTimeout(timer)));
});

test("a transaction commits while a test's timers are faked", async () => {
  const { runner, rows, write } = memoryDatabase();
  const run = transactionOf(runner);
  const clock = sinon.useFakeTimers({ toFake: ["setTimeout", "setImmediate"] });
  try {
    await run(() => run(() => write("kept")));
  } finally {
    clock.restore();
  }
  assert.deepEqual(rows, ["kept"]);
});

test("the pointcut and the order are the aspect's, and bad input is named", () => {
  const { runner } = memoryDatabase();
  const { pointcut, order } = transactional(runner, { pointcut: "save*", order: 3 });
  assert.deepEqual([pointcut, order], ["save*", 3]);
  assert.equal(transactional(runner, { name: "orders" }).name, "orders");
  assert.throws(() => transactional({}), /the runner to be a function, got object/);
  assert.throws(() => transactional(runner, null), /options must be an object/);
  assert.throws(() => transactional(runner, { readOnly: true }), /got "readOnly"/);
  assert.throws(() => transactional(runner, { propagation: "never" }), /got "never"/);
  assert.throws(() => transactional(runner, { rollbackOn: [] }), /rollbackOn must be a function/);
  assert.throws(() => currentTransaction(), /the runner to be a function, got undefined/);
  assert.throws(() => outsideTransaction(null), /the work to be a function, got null/);
});

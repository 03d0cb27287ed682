import assert from "node:assert/strict";
import { test } from "node:test";
import { onCall } from "callweave";
import { afterCommit, afterRollback, currentTransaction } from "callweave/aspects";
import { currentContext, withContext } from "callweave/context";
import fc from "fast-check";
import { fail, gate, memoryDatabase, transactionOf, watchedBus } from "./setup.ts";

function setUp() {
  const database = memoryDatabase();
  const { bus, errors } = watchedBus();
  const heard = [];
  bus.on("saved", afterCommit((id) => heard.push(`commit ${id}`)));
  bus.on("saved", afterRollback((id) => heard.push(`rollback ${id}`)));
  return { ...database, bus, errors, heard, run: transactionOf(database.runner, {}, bus) };
}

test("outside a transaction afterCommit is called at once, and afterRollback never", async () => {
  const { bus, heard } = setUp();
  bus.emit("saved", 1);
  assert.deepEqual(heard, ["commit 1"]);
  assert.equal(afterCommit((a, b) => a + b)(1, 2), 3);
  assert.throws(() => afterCommit("x"), /the listener to be a function, got string/);
  assert.throws(() => afterRollback(), /the listener to be a function, got undefined/);
});

test("listeners wait for the outcome, in order, and publish does not wait for them", async () => {
  const { bus, heard, run } = setUp();
  await run(async () => {
    await bus.publish("saved", 1);
    bus.emit("saved", 2);
    assert.deepEqual(heard, []);
  });
  await assert.rejects(run(() => bus.publish("saved", 3).then(() => fail())));
  await bus.drain();
  assert.deepEqual(heard, ["commit 1", "commit 2", "rollback 3"]);
});

test("a deferred listener has its publisher's context and no transaction", async () => {
  const { bus, run, runner, rows, write } = setUp();
  const seen = [];
  const look = async () => {
    seen.push([currentContext().actor, currentTransaction(runner)]);
    await run(() => write("follow-up"));
  };
  bus.on("saved", afterCommit(look));
  bus.on("saved", afterRollback(look));
  const emit = (actor) => withContext({ actor }, () => bus.emit("saved"));
  await run(() => emit("ada"));
  await assert.rejects(run(() => (emit("bo"), fail())));
  await bus.drain();
  assert.deepEqual(seen, [["ada", undefined], ["bo", undefined]]);
  assert.deepEqual(rows, ["follow-up", "follow-up"]);
});

test("a deferred listener's failure goes to onError, not to the caller", async () => {
  const { bus, run, errors } = setUp();
  bus.on("saved", afterCommit(() => fail()));
  await run(() => bus.publish("saved", 1));
  await bus.drain();
  assert.deepEqual(errors.map((error) => error.message), ["refused"]);
});

test("a failed commit is a rollback, and each attempt of a retrying runner has its own events", async () => {
  const { bus, heard } = setUp();
  const failing = (work) => work({}).then(() => fail());
  await assert.rejects(transactionOf(failing)(() => bus.emit("saved", 0)), /refused/);
  let attempt = 0;
  const retrying = (work) => failing(work).catch(() => work({}));
  assert.equal(await transactionOf(retrying)(() => (bus.emit("saved", ++attempt), attempt)), 2);
  await bus.drain();
  assert.deepEqual(heard, ["rollback 0", "rollback 1", "commit 2"]);
});

test("with two databases an event needs both commits; requiresNew needs only its own", async () => {
  const { bus, heard, run, runner } = setUp();
  const other = transactionOf(memoryDatabase().runner);
  const apart = transactionOf(runner, { propagation: "requiresNew" });
  await assert.rejects(run(async () => {
    await other(() => bus.emit("saved", "both"));
    await apart(() => bus.emit("saved", "own"));
    fail();
  }));
  await bus.drain();
  assert.deepEqual(heard, ["commit own", "rollback both"]);
});

test("an event from work that outlives its transaction shares that outcome", async () => {
  const { bus, heard, run } = setUp();
  const ended = gate();
  const late = [];
  const emitLater = (id) => void late.push(ended.then(() => bus.emit("saved", id)));
  await run(() => emitLater(1));
  await assert.rejects(run(() => (emitLater(2), fail())));
  ended.open();
  await Promise.all(late);
  await bus.drain();
  assert.deepEqual(heard, ["commit 1", "rollback 2"]);
});

test("the return of a joined call is dropped when its caller rolls back", async () => {
  const { bus, run } = setUp();
  const results = [];
  onCall(bus, "run", { return: afterCommit(({ result }) => results.push(result)) });
  await assert.rejects(run(() => run(() => "undone").then(() => fail())));
  await run(() => run(() => "inner").then(() => "outer"));
  await bus.drain();
  assert.deepEqual(results.sort(), ["inner", "outer"]);
});

test("in any tree of calls, afterCommit hears of exactly the committed rows", async () => {
  const { step } = fc.letrec((tie) => ({
    step: fc.record({
      kind: fc.constantFrom("required", "requiresNew"),
      throws: fc.boolean(),
      catches: fc.boolean(),
      parallel: fc.boolean(),
      children: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie("step"), { maxLength: 3 })),
    }),
  }));
  const property = fc.asyncProperty(step, async (root) => {
    const { bus, heard, rows, runner, write } = setUp();
    const calls = [];
    let count = 0;
    function perform({ kind, throws, catches, parallel, children }) {
      const call = transactionOf(runner, { propagation: kind })(async () => {
        write(++count);
        bus.emit("saved", count);
        if (parallel) await Promise.all(children.map(perform));
        else for (const child of children) await perform(child);
        if (throws) fail();
      });
      calls.push(call);
      return catches ? call.catch(() => {}) : call;
    }
    await perform(root).catch(() => {});
    while (calls.length) await Promise.allSettled(calls.splice(0));
    await bus.drain();
    const committed = heard.filter((line) => line.startsWith("commit"));
    assert.deepEqual(committed.sort(), rows.map((id) => `commit ${id}`).sort());
    assert.equal(heard.length, count);
  });
  await fc.assert(property, { seed: 4, numRuns: 200 });
});

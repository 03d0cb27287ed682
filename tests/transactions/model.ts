// Runs generated programs on a real database, and compares what it then holds with a model:
// a write or an event counts exactly when every transaction and savepoint around it has resolved.
import assert from "node:assert/strict";
import { setImmediate as nextTurn } from "node:timers/promises";
import { afterCommit, afterRollback, currentTransaction } from "callweave/aspects";
import fc from "fast-check";
import { sleep } from "../support/runtime.ts";
import { fail, transactionOf } from "./setup.ts";

const HARMLESS = ["write", "write by kept client", "emit", "hop", "turn", "sleep"];
const FAULTS = ["throw", "bad statement", "caught bad statement", "spoil commit", "rollback"];
const AWAITED = ["awaited", "caught"];
const UNAWAITED = ["unawaited", "listener", "during the end", "after the end"];

function programs(propagations) {
  const { call } = fc.letrec((tie) => ({
    steps: fc.array(tie("step"), { minLength: 1, maxLength: 4 }),
    call: fc.record({ propagation: fc.constantFrom(...propagations), steps: tie("steps") }),
    branch: fc.record({
      how: fc.constantFrom(...AWAITED, ...AWAITED, "parallel", "published", ...UNAWAITED),
      branches: fc.array(fc.oneof(tie("call"), tie("call"), tie("steps")), {
        minLength: 1,
        maxLength: 2,
      }),
    }),
    // By chance alone, few transactions would outlast a savepoint that fails.
    recovery: fc.tuple(tie("steps"), fc.constantFrom("throw", "bad statement")).map((steps) => ({
      how: "caught",
      branches: [{ propagation: "nested", steps: ["write", "emit", ...steps.flat()] }],
    })),
    step: fc.oneof(
      { maxDepth: 2, depthSize: "max", depthIdentifier: "step" },
      { weight: 4, arbitrary: fc.constantFrom("write", "emit") },
      { weight: 3, arbitrary: fc.constantFrom(...HARMLESS) },
      { weight: 1, arbitrary: fc.constantFrom(...FAULTS) },
      { weight: 5, arbitrary: tie("branch") },
      { weight: 1, arbitrary: tie("recovery") },
    ),
  }));
  // Two requests at once, so that a statement has another transaction to stray into.
  return fc.tuple(call, call);
}

/** A unit is a call with a transaction or savepoint of its own. */
const counts = (unit) => unit.hasResolved && (!unit.parent || counts(unit.parent));
const transactionAround = (unit) => unit.parent ? transactionAround(unit.parent) : unit;

function isSure(step) {
  if (typeof step === "string") return HARMLESS.includes(step);
  if (Array.isArray(step)) return step.every(isSure);
  return step.steps ? isSure(step.steps) : !UNAWAITED.includes(step.how) && isSure(step.branches);
}

function interpreter({ runner, database, sql, bus }, nextId) {
  const log = { writes: [], events: [], calls: [], errors: [], running: [] };
  const leave = (work) => log.running.push(work.catch((error) => log.errors.push(error)));

  async function write(unit, client, twins = [nextId()]) {
    const ids = twins.map(nextId);
    const rows = ids.map((id, index) => `(${id}, ${twins[index]})`);
    await sql(`insert into model values ${rows}`, client ?? database);
    for (const id of ids) log.writes.push({ id, unit, isFree: !client });
  }

  async function untilClosed() {
    try {
      while (currentTransaction(runner)) await nextTurn();
    } catch {
      // Its commit or rollback is in flight.
    }
  }

  const acts = {
    "write": (unit) => write(unit, currentTransaction(runner)),
    "write by kept client": (unit) => write(unit, unit.client),
    "spoil commit": (unit) => write(unit, currentTransaction(runner), Array(2).fill(nextId())),
    "emit"(unit) {
      log.events.push({ id: nextId(), unit });
      bus.emit("happened", log.events.at(-1).id);
    },
    "hop": () => {},
    "turn": () => nextTurn(),
    "sleep": () => sleep(1),
    "throw": () => fail(),
    "bad statement": () => sql("select 1 / 0", currentTransaction(runner) ?? database),
    "caught bad statement": () => acts["bad statement"]().catch(() => {}),
    "rollback": (unit) => sql("rollback", unit.client),
  };

  async function call({ propagation, steps }, outer) {
    let own;
    const ended = Promise.resolve().then(() =>
      transactionOf(runner, { propagation })(() => {
        const client = currentTransaction(runner);
        if (client !== outer?.client) own = { client, ended };
        else if (propagation === "nested") own = { client, ended, parent: outer };
        if (own && !own.parent && propagation !== "requiresNew") own.follows = outer;
        if (own) log.calls.push(own);
        return perform(steps, own ?? outer);
      })
    );
    await ended;
    if (own) own.hasResolved = true;
  }

  async function branch({ how, branches }, unit) {
    const start = (each) => {
      const work = each.steps ? call(each, unit) : perform(each, unit);
      leave(work);
      return work;
    };
    const inOrder = async () => {
      for (const each of branches) await start(each);
    };
    const listener = () => {
      const work = inOrder();
      leave(work);
      return work.catch(() => {});
    };
    if (how === "awaited") await inOrder();
    if (how === "caught") await inOrder().catch(() => {});
    if (how === "parallel") await Promise.all(branches.map(start));
    if (how === "published") await bus.publish("listen", listener);
    if (how === "listener") bus.emit("listen", listener);
    if (how === "unawaited") leave(inOrder());
    if (how === "during the end") leave(untilClosed().then(inOrder));
    if (how === "after the end") leave(unit.ended.catch(() => {}).then(inOrder));
  }

  async function perform(steps, unit) {
    for (const step of steps) await (step.how ? branch(step, unit) : acts[step](unit));
  }

  return async (requests) => {
    const answers = await Promise.allSettled(requests.map((request) => call(request)));
    while (log.running.length) await Promise.all(log.running.splice(0));
    return { ...log, answers };
  };
}

function compare({ writes, calls }, rows) {
  assert.deepEqual(
    rows.map(({ id }) => id),
    idsOf(writes.filter(({ unit }) => counts(unit))),
    "the stored rows are those of the calls that resolved",
  );
  for (const { follows } of calls) {
    assert.ok(!follows || counts(follows), "only work that outlives a commit begins its own");
  }
  const owners = new Map();
  for (const { id, xid } of rows) {
    const { unit, isFree } = writes.find((each) => each.id === id);
    const owner = isFree ? id : transactionAround(unit);
    assert.equal(owners.get(xid) ?? owner, owner, "no write is in another's transaction");
    assert.equal(owners.get(owner) ?? xid, xid, "no write is outside its own");
    owners.set(xid, owner).set(owner, xid);
  }
}

const ascending = (ids) => ids.toSorted((left, right) => left - right);
const idsOf = (entries) => ascending(entries.map(({ id }) => id));

/** `takeStored`, if given, returns the events that were stored for a durable listener of "happened". */
export async function checkModel(app, { seed, numRuns, propagations, takeStored }) {
  const { bus, sql, database } = app;
  await sql("drop table if exists model", database);
  await sql(
    "create table model (id int, twin int unique initially deferred, xid text default txid_current())",
    database,
  );
  const [committed, undone] = [[], []];
  bus.on("happened", afterCommit((id) => committed.push(id)));
  bus.on("happened", afterRollback((id) => undone.push(id)));
  bus.on("listen", (listener) => listener());
  const seen = new Set();
  let lastId = 0;

  const property = fc.asyncProperty(programs(propagations), async (requests) => {
    const log = await interpreter(app, () => ++lastId)(requests);
    await bus.drain();
    const rows = await sql("delete from model returning id, xid", database);
    const told = [committed, undone].map((ids) => ascending(ids.splice(0)));
    const stored = await takeStored?.();

    compare(log, rows.toSorted((left, right) => left.id - right.id));
    const events = [true, false].map((wanted) =>
      idsOf(log.events.filter(({ unit }) => Boolean(counts(unit)) === wanted))
    );
    assert.deepEqual(told, events, "each event is told the outcome of its calls");
    if (stored) assert.deepEqual(ascending(stored), events[0]);
    for (const [index, { status, reason }] of log.answers.entries()) {
      if (isSure(requests[index])) assert.equal(status, "fulfilled", reason);
    }

    for (const { unit, isFree } of log.writes) {
      if (!unit.hasResolved && unit.parent && counts(unit.parent)) seen.add("savepoint undone");
      if (counts(unit)) seen.add(isFree ? "free" : unit.parent ? "savepoint kept" : "committed");
    }
    for (const { message } of log.errors) {
      seen.add(/has rolled back|being committed/.exec(message)?.[0]);
    }
  });
  await fc.assert(property, { seed, numRuns, endOnFailure: true });
  const wanted = ["committed", "savepoint kept", "savepoint undone", "free", "has rolled back"];
  assert.deepEqual(
    wanted.filter((each) => !seen.has(each)),
    [],
    "the programs reach every outcome",
  );
  return seen;
}

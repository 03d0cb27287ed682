// Random nestings and failures through `runner.client`. A model, which knows no database, says
// beforehand what each call answers, and which rows and events there will be.
import assert from "node:assert/strict";
import process from "node:process";
import fc from "fast-check";
import { onPool, onPostgres, testEach } from "../databases.ts";
import { fail, transactionOf } from "../setup.ts";

const numRuns = Number(process.env.MODEL_RUNS ?? 30);
const seed = Number(process.env.MODEL_SEED ?? 1);

function programs(kinds, faults) {
  const { call } = fc.letrec((tie) => ({
    call: fc.record({
      kind: fc.constantFrom(...kinds),
      isCaught: fc.constantFrom(true, true, false),
      steps: fc.array(tie("step"), { minLength: 1, maxLength: 4 }),
    }),
    step: fc.oneof(
      { maxDepth: 3, depthSize: "max" },
      { weight: 8, arbitrary: fc.constant("write") },
      {
        weight: 2,
        arbitrary: fc.constantFrom(...faults),
      },
      { weight: 6, arbitrary: tie("call") },
    ),
  }));
  return fc.array(call, { minLength: 1, maxLength: 3 });
}

/** A copy in which each step that writes has an id. */
const numbered = (call, next) => ({
  ...call,
  steps: call.steps.map((step) => step.steps ? numbered(step, next) : { act: step, id: next() }),
});

/** Adds to `stored`, and tells whether the call resolves. A unit is a transaction or savepoint. */
function predict({ kind, steps }, outer, world) {
  const begins = !outer || (kind === "requiresNew" && world.hasPool);
  if (kind === "requiresNew" && !begins) return false;
  const turnsReadOnly = kind === "read-only" && !outer?.isReadOnly;
  const joins = !begins && ["required", "read-only"].includes(kind);
  const isOwn = !joins || turnsReadOnly;
  // PostgreSQL takes no statement after one has failed, not even SAVEPOINT.
  const canStart = begins || !isOwn || !outer.isAborted;
  const isReadOnly = kind === "read-only" || (!begins && outer.isReadOnly);
  const unit = isOwn ? { rows: [], isReadOnly } : outer;

  function step({ act, id, ...call }) {
    if (!act) return predict(call, unit, world) || call.isCaught;
    if (act === "throw") return false;
    const writes = act === "write" || act === "spoil commit";
    if (!writes || unit.isAborted || unit.isReadOnly) {
      unit.isAborted = world.isPostgres;
      return act === "swallow";
    }
    unit.rows.push(act === "write" ? id : "spoilt");
    return true;
  }
  const isDone = canStart && steps.every(step) && !(isOwn && (unit.isAborted || unit.isDoomed));
  const resolves = isDone && !(begins && unit.rows.includes("spoilt"));
  if (resolves && isOwn) (begins ? world.stored : outer.rows).push(...unit.rows);
  if (!resolves && joins) outer.isDoomed = true;
  if (!begins && isOwn && canStart && unit.rows.length) world.seen.add(`savepoint ${resolves}`);
  if (begins) world.seen.add(`transaction ${resolves}`);
  return resolves;
}

function interpreter({ runner, transact, sql, add }) {
  const acts = {
    "write": add,
    "throw": () => fail(),
    "bad statement": () => sql("select missing"),
    "swallow": () => sql("select missing").catch(() => {}),
    "spoil commit": (id) => sql(`insert into items values (${-id}, ${-id}), (${id}, ${-id})`),
  };
  function call({ kind, steps }) {
    async function work() {
      for (const step of steps) {
        if (step.act) await acts[step.act](step.id);
        else await call(step).catch((error) => step.isCaught || fail(error));
      }
    }
    if (kind === "client") return transact(runner.client, work);
    const options = kind === "read-only" ? { readOnly: true } : { propagation: kind };
    return (async () => await transactionOf(runner, options)(work))();
  }
  return call;
}

testEach("random nestings and failures end as the model predicts", async (app) => {
  const kinds = [
    "required",
    "nested",
    "nested",
    "requiresNew",
    ...app.isMysql ? [] : ["read-only"],
  ];
  const faults = ["throw", "bad statement", "swallow", ...app.isMysql ? [] : ["spoil commit"]];
  const world = {
    isPostgres: onPostgres.test(app.label),
    hasPool: onPool.test(app.label),
    seen: new Set(),
  };
  const call = interpreter(app);
  const stored = [];
  let lastId = 0;
  const arbitrary = programs(app.transact ? [...kinds, "client"] : kinds, faults);
  const property = fc.asyncProperty(arbitrary, async (programs) => {
    const requests = programs.map((each) => numbered(each, () => ++lastId));
    const expected = requests.map((each) => predict(each, undefined, { ...world, stored }));
    const answers = await Promise.allSettled(requests.map(call));
    assert.deepEqual(answers.map(({ status }) => status === "fulfilled"), expected);
    const { rows, committed } = await app.outcome();
    stored.sort((left, right) => left - right);
    assert.deepEqual([rows, committed], [stored, stored]);
  });
  await fc.assert(property, { seed, numRuns, endOnFailure: true });
  assert.equal(world.seen.size, 4, "transactions and savepoints are both kept and undone");
}, {
  poolSize: 20,
  // At MySQL's usual level, an insert that was undone leaves a gap lock for "requiresNew" to wait on.
  mysqlMode: { isolation: "read committed" },
});

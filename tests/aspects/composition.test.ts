import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { PGlite } from "@electric-sql/pglite";
import { aspect } from "callweave";
import * as aspects from "callweave/aspects";
import { handleAll, retry, TaskCancelledError, timeout, wrap } from "cockatiel";
import * as v from "valibot";
import { pgliteRunner } from "callweave/transactions";

const { asResult, currentSignal, currentTransaction, transactional, withPolicy } = aspects;

const orders = (items) =>
  items.length
    ? items.flatMap((item) =>
      orders(items.filter((other) => other !== item)).map((rest) => [item, ...rest])
    )
    : [[]];

test("the aspects compose in every order, on a real database", async () => {
  const db = new PGlite();
  const runner = pgliteRunner(db);
  const insert = (text) =>
    currentTransaction(runner).query("insert into notes values ($1)", [text]);
  const takeRows = async () => (await db.query("delete from notes returning text")).rows;
  try {
    await db.exec("create table notes (text text)");
    const all = [
      aspects.validate({ args: [v.pipe(v.string(), v.transform((text) => `${text}!`))] }),
      transactional(runner),
      withPolicy(wrap(retry(handleAll, { maxAttempts: 1 }), timeout(60_000, "aggressive"))),
      aspects.interceptor({ preHandle: ({ args }) => !/veto/.test(args[0]) }),
    ];
    for (const use of orders(all)) {
      let attempts = 0;
      const notes = asResult(aspect({
        async add(text) {
          assert.equal(currentSignal().aborted, false);
          if (++attempts === 1) throw new Error("Busy");
          await insert(text);
          if (text === "bad!") throw new aspects.VetoError();
        },
      }, { use }));
      assert.equal((await notes.add("tea")).ok, true);
      assert.equal((await notes.add(7)).error.name, "ValidationError");
      assert.equal((await notes.add("veto")).error.name, "VetoError");
      assert.equal((await notes.add("bad")).error.name, "VetoError");
      assert.equal(attempts, 3);
      assert.deepEqual(await takeRows(), [{ text: "tea!" }]);
    }

    for (const use of orders([transactional(runner), withPolicy(timeout(200, "aggressive"))])) {
      const notes = aspect({
        async add() {
          const signal = currentSignal();
          await insert("late");
          if (!signal.aborted) await once(signal, "abort");
          await new Promise((done) => setTimeout(done));
          signal.throwIfAborted();
        },
      }, { use });
      await assert.rejects(notes.add(), TaskCancelledError);
      assert.deepEqual(await takeRows(), []);
    }
  } finally {
    await db.close();
  }
});

test("an expression that is given as a string is refused, since it would select nothing", () => {
  const makers = [
    (pointcut) => aspects.interceptor({ preHandle: () => false }, { pointcut }),
    (pointcut) => aspects.validate({ pointcut, args: [v.string()] }),
    (pointcut) => withPolicy({ execute() {} }, { pointcut }),
  ];
  for (const make of makers) {
    for (const text of ["execution(* *(..))", ["save", "@annotation(a)"], { not: "reads()" }]) {
      assert.throws(() => aspect({}, { use: [make(text)] }), /pointcut\(\)/);
    }
    aspect({}, { use: [make(["*Service.find*", { not: "findAll" }])] });
  }
});

import assert from "node:assert/strict";
import { afterRollback, currentTransaction } from "callweave/aspects";
import { sleep } from "../../support/runtime.ts";
import { onPostgres, testEach, thatWait } from "../databases.ts";
import { fail, gate, transactionOf } from "../setup.ts";

const expect = (rows, undone) => ({ rows, committed: rows, undone });

testEach("a nested call that fails takes back only its own rows and events", async (app) => {
  const { run, nested, add, sql } = app;
  const attempt = (work) => nested(work).then(() => "kept", (error) => error.code ?? error.message);
  const answers = await run(async () => [
    await add(1).then(() => attempt(() => add(2))),
    await attempt(() => add(3).then(() => fail())),
    await attempt(() => add(4).then(() => add(1))),
    await attempt(() => add(5).then(() => sql("select 1 / 0").catch(() => {}))),
    await attempt(() => add(6).then(() => run(() => fail()).catch(() => {}))),
    await attempt(() => add(7).then(() => attempt(() => add(8).then(() => fail())))),
    await attempt(() => nested(() => add(9)).then(() => fail())),
  ]);
  assert.deepEqual(answers, [
    ...["kept", "refused", "23505", "22012"],
    ...["Cannot commit Service.run: Service.run failed inside its transaction", "kept", "refused"],
  ]);
  assert.deepEqual(await app.outcome(), expect([1, 2, 7], [3, 4, 5, 6, 8, 9]));
}, { only: onPostgres });

testEach("a nested call that succeeds waits for its transaction, or begins one", async (app) => {
  const { run, nested, add, spoilCommit } = app;
  await assert.rejects(run(() => nested(() => add(1)).then(() => fail())), /refused/);
  await assert.rejects(run(() => nested(() => add(2)).then(spoilCommit)), app.violation);
  await nested(() => add(3));
  await assert.rejects(nested(() => add(4).then(() => fail())), /refused/);
  const lenient = transactionOf(app.runner, { propagation: "nested", rollbackOn: () => false });
  await run(() => assert.rejects(lenient(() => add(5).then(() => fail())), /refused/));
  assert.deepEqual(await app.outcome(), expect([3, 5], [1, 2, 4]));
});

testEach("work beside a nested call is not undone with it", async (app) => {
  const { run, nested, add, client, insert } = app;
  const slowly = (id) => add(id).then(() => sleep(1)).then(() => add(id + 1));
  await run(async () => {
    const kept = client();
    await Promise.allSettled([
      nested(() => slowly(10).then(() => fail())),
      slowly(20),
      nested(() => slowly(30)),
      run(() => slowly(40)),
      // The statement is the nested call's, whoever took the client.
      nested(() => insert(50, kept).then(() => fail())),
    ]);
    nested(() => slowly(60));
  });
  assert.deepEqual(await app.outcome(), expect([20, 21, 30, 31, 40, 41, 60, 61], [10, 11]));
}, { only: thatWait });

testEach("work that outlives a nested call shares its fate", async (app) => {
  const { run, nested, add, bus, runner } = app;
  const told = gate();
  bus.on("added", afterRollback(() => told.open(currentTransaction(runner) ?? "outside")));
  await run(async () => {
    const ended = gate();
    let kept, refused;
    await nested(() => void (kept = ended.then(() => add(1))));
    await assert.rejects(nested(async () => {
      refused = ended.then(() => add(2));
      await add(3);
      fail();
    }));
    assert.equal(await told, "outside");
    ended.open();
    await Promise.all([kept, assert.rejects(refused, /has rolled back/)]);
  });
  assert.deepEqual(await app.outcome(), expect([1], [3]));
});

testEach("a savepoint that cannot be gone back to fails its transaction", async (app) => {
  const { run, nested, add, sql } = app;
  await assert.rejects(
    run(async () => {
      await sql("savepoint earlier");
      await nested(() => add(1).then(() => sql("release savepoint earlier")).then(() => fail()))
        .catch(
          () => {},
        );
    }),
    /the work of Service.run could not be undone/,
  );
  await assert.rejects(
    run(() => add(2).then(() => nested(() => sql("rollback"))).catch(() => {})),
    /it was rolled back/,
  );
  assert.deepEqual(await app.outcome(), expect([], [1, 2]));
});

import assert from "node:assert/strict";
import { withContext } from "callweave/context";
import { appendAll, at, call, calls, key, sequences, timed } from "./samples.ts";

export function checkPruning(check) {
  for (const options of [{}, { key }]) {
    check(`prunes ${options.key ? "a signed" : "a plain"} chain, and goes on`, async (open) => {
      const store = await open(options);
      await appendAll(store, timed(6));
      const { records } = await store.query();
      const result = await withContext({ actor: "ada" }, () => store.prune({ before: at(4) }));
      assert.deepEqual(result, { removed: 3, heldBack: 0 });

      const { records: kept } = await store.query();
      const { time: _, hash, ...checkpoint } = kept.pop();
      const pruned = { sequence: 3, hash: records[2].hash, before: at(4) };
      assert.deepEqual(kept, records.slice(3));
      assert.deepEqual(checkpoint, {
        version: 2,
        sequence: 7,
        actor: "ada",
        type: "audit.pruned",
        outcome: "event",
        pruned,
        ...(options.key && { keyId: records[0].keyId }),
        previous: records[5].hash,
      });
      assert.deepEqual(await store.verify(), { ok: true, count: 4, head: hash, pruned });
      for (const { hash: head } of records.slice(2)) assert.ok((await store.verify({ head })).ok);
      const { firstBad } = await store.verify({ head: records[1].hash });
      assert.match(firstBad.message, /known head .* unless that is among the pruned ones/);

      assert.equal((await store.prune({ before: at(4) })).removed, 0);
      assert.equal(await store.head(), hash);
      await store.append(call());
      assert.equal((await store.prune({ before: "9999-01-01" })).removed, 5);
      await store.append(call());
      assert.deepEqual(sequences(await store.query()), [9, 10]);
      assert.equal((await store.verify()).count, 2);
    });
  }

  check("never prunes a recent record, and says how many wait behind one", async (open) => {
    const store = await open();
    assert.deepEqual(await store.prune({ before: at(5) }), { removed: 0, heldBack: 0 });
    await appendAll(store, [1, 9, 2, 3, 5].map((second) => call({ time: at(second) })));
    assert.deepEqual(await store.prune({ before: at(5) }), { removed: 1, heldBack: 2 });
    assert.deepEqual(await store.prune({ before: at(5) }), { removed: 0, heldBack: 2 });
    assert.deepEqual(sequences(await store.query()), [2, 3, 4, 5, 6]);
  });

  check("forgets the ids that it pruned, and no others", async (open) => {
    const store = await open();
    await appendAll(store, timed(2, (index) => ({ id: `event-${index}` })));
    await store.prune({ before: at(2) });
    await appendAll(store, [call({ id: "event-0" }), call({ id: "event-1" })]);
    const { records } = await store.query({ outcome: "return" });
    assert.deepEqual(records.map(({ id }) => id), ["event-1", "event-0"]);
  });

  check("loses nothing to appends, reads and prunes that overlap", async (open) => {
    const store = await open({ key });
    await appendAll(store, timed(40));
    let isPruning = true;
    const prunes = Promise.all([20, 10, 31].map((second) => store.prune({ before: at(second) })))
      .finally(() => isPruning = false);
    let appended = 0;
    await Promise.all([
      () => store.append(call({ time: at(50), actor: "late", result: appended++ })),
      async () => assert.equal((await store.verify()).firstBad, undefined),
    ].map(async (work) => {
      // Bounded, since the store in memory never has to wait for the event loop.
      for (let round = 0; isPruning && round < 200; round++) await work();
    }));
    assert.deepEqual((await prunes).map(({ removed }) => removed), [19, 0, 11]);
    const { records } = await store.query({ actor: "late", limit: 200 });
    assert.deepEqual(records.map(({ result }) => result), [...Array(appended).keys()]);
    assert.equal((await store.verify()).count, 10 + appended + 2);
  });

  check("finishes a prune on close, and names what is wrong with one", async (open) => {
    const store = await open();
    await appendAll(store, calls(2));
    const controller = new AbortController();
    const onProgress = () => controller.abort(new Error("enough"));
    for (
      const [options, message] of [
        [undefined, /Cannot prune the audit records: options must be an object/],
        [{}, /before must be a date such as/],
        [{ before: "01/02/2030" }, /before must be a date such as/],
        [{ before: at(1), force: "yes" }, /force must be a boolean/],
        [{ before: at(1), after: at(0) }, /may hold before, force.*got "after"/],
        [{ before: at(1), signal: controller.signal, onProgress }, /enough/],
      ]
    ) await assert.rejects(store.prune(options), message);
    const pruned = { sequence: 1, hash: "0".repeat(64), before: at(1) };
    await assert.rejects(store.append(call({ pruned })), /got "pruned"/);
    const pruning = store.prune({ before: at(1) });
    await store.close();
    assert.deepEqual(sequences(await store.query()), [3]);
    assert.equal((await pruning).removed, 2);
    await assert.rejects(store.prune({ before: at(1) }), /Cannot prune .*: the store is closed/);
  });
}

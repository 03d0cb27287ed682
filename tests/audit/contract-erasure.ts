import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { withContext } from "callweave/context";
import { appendAll, at, call, calls, key, sequences, timed } from "./samples.ts";

const zoe = {
  subjects: ["invoice:1", "customer:zoe"],
  context: { ip: "zoe" },
  args: { name: "zoe" },
};
const everything = async (store) => JSON.stringify((await store.query({ limit: 10_000 })).records);

export function checkErasure(check) {
  for (const options of [{}, { key }]) {
    check(
      `erases from ${options.key ? "a signed" : "a plain"} chain, and every head holds`,
      async (open) => {
        const store = await open(options);
        await appendAll(store, timed(6, (index) => [0, 2, 3, 5].includes(index) && zoe));
        const { records } = await store.query();
        const result = await withContext(
          { actor: "zoe" },
          () => store.erase({ subject: "customer:zoe" }),
        );
        assert.deepEqual(result, { erased: 4 });

        const { records: left } = await store.query();
        const checkpoint = left.pop();
        assert.deepEqual(
          left,
          records.map((record) => {
            const { version, sequence, time, outcome, keyId, previous, hash, subjects } = record;
            const stub = { version, sequence, time, outcome, erased: true, previous, hash };
            return subjects ? { ...stub, ...keyId && { keyId } } : record;
          }),
        );
        assert.deepEqual([checkpoint.type, Object.keys(checkpoint.erasure.stubs)], [
          "audit.erased",
          ["1", "3", "4", "6"],
        ]);
        assert.doesNotMatch(await everything(store), /zoe/);
        for (const query of [{ subject: "invoice:1" }, { context: { ip: "zoe" } }]) {
          assert.deepEqual(await store.query(query), { records: [], total: 0 });
        }
        for (const { hash: head } of records) {
          assert.deepEqual(await store.verify({ head }), {
            ok: true,
            count: 7,
            head: checkpoint.hash,
            erased: 4,
          });
        }

        assert.deepEqual(await store.erase({ subject: "customer:zoe" }), { erased: 0 });
        assert.equal(await store.head(), checkpoint.hash);
        await store.append(call({ time: at(9) }));
        assert.equal((await store.prune({ before: at(4) })).removed, 3);
        assert.equal((await store.verify()).erased, 2);
      },
    );
  }

  check("erases an actor, also from the checkpoint of their prune", async (open) => {
    const store = await open({ key });
    await appendAll(store, timed(4, (index) => ({ actor: ["zoe", "zoe2"][index % 2] })));
    await withContext({ actor: "zoe" }, () => store.prune({ before: at(2) }));
    assert.deepEqual(await store.erase({ actor: "zoe" }), { erased: 2 });
    assert.doesNotMatch(await everything(store), /"zoe"/);
    assert.deepEqual(sequences(await store.query({ actor: "zoe2" })), [2, 4]);
    const { count, pruned } = await store.verify();
    assert.deepEqual([count, pruned.sequence], [5, 1]);
  });

  check(
    "does not take an erased event back, and keeps no id that could name the person",
    async (open) => {
      const store = await open();
      const [delivered, named] = [randomUUID(), "welcome-zoe"].map((id) => call({ id, ...zoe }));
      await appendAll(store, [delivered, named]);
      await store.erase({ subject: "customer:zoe" });
      await store.append(delivered);
      assert.doesNotMatch(await everything(store), /zoe/);
    },
  );

  check("erases many while others append and verify", async (open) => {
    const store = await open({ key });
    await appendAll(store, calls(1300, (index) => index % 10 && zoe));
    let isErasing = true;
    const erasing = store.erase({ subject: "customer:zoe" }).finally(() => isErasing = false);
    let appended = 0;
    await Promise.all([
      () => store.append(call({ actor: "late", result: appended++ })),
      async () => assert.equal((await store.verify()).firstBad, undefined),
    ].map(async (work) => {
      for (let round = 0; isErasing && round < 200; round++) await work();
    }));
    assert.deepEqual(await erasing, { erased: 1170 });
    const { records } = await store.query({ actor: "late", limit: 200 });
    assert.deepEqual(records.map(({ result }) => result), [...Array(appended).keys()]);
    const { count, erased } = await store.verify();
    assert.deepEqual([count, erased], [1300 + appended + 2, 1170]);
  });

  check("names what is wrong with an erasure, and takes none from append", async (open) => {
    const store = await open();
    await store.append(call(zoe));
    for (
      const [options, message] of [
        [undefined, /Cannot erase audit records: options must be an object/],
        [{ subject: undefined }, /expected one of subject and actor, got neither/],
        [{ subject: "a", actor: "b" }, /got both/],
        [{ actor: "" }, /actor must be a string that is not empty/],
        [{ context: {} }, /may hold subject, actor.*got "context"/],
        [{ subject: "customer:zoe", signal: AbortSignal.abort(new Error("enough")) }, /enough/],
      ]
    ) await assert.rejects(store.erase(options), message);
    await assert.rejects(store.append(call({ erased: true })), /got "erased"/);
    await assert.rejects(store.append(call({ erasure: { stubs: {} } })), /got "erasure"/);
    assert.equal((await store.query({ subject: "customer:zoe" })).total, 1);
    await store.close();
    await assert.rejects(store.erase({ actor: "a" }), /Cannot erase from .*: the store is closed/);
  });
}

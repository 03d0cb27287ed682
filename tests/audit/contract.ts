// What every store has to do. `withPlace(use)` calls `use(open)` with an empty place, and closes the
// stores that were opened on it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { aspect, createBus } from "callweave";
import { auditCalls } from "callweave/audit";
import fc from "fast-check";
import { checkErasure } from "./contract-erasure.ts";
import { checkPruning } from "./contract-pruning.ts";
import { checkQueries } from "./contract-queries.ts";
import { checkRefusals } from "./contract-refusals.ts";
import { checkRestarts } from "./contract-restarts.ts";
import { checkSubjects } from "./contract-subjects.ts";
import { appendAll, call, calls, key, sequences } from "./samples.ts";

const awkward = [
  "nul\0",
  "nul\\u0000",
  "lone\ud800",
  "lone\ud801",
  "lone\ufffd",
  "it's",
  "é日本😀",
  "a\nb\u2028",
  "",
];

export function testContract(kind, withPlace, { persists = true, ...testOptions } = {}) {
  const check = (title, run) => test(`${kind} store: ${title}`, testOptions, () => withPlace(run));

  check("starts empty", async (open) => {
    const store = await open();
    assert.deepEqual(await store.query(), { records: [], total: 0 });
    assert.deepEqual(await store.verify(), { ok: true, count: 0, head: "0".repeat(64) });
    assert.equal(await store.head(), "0".repeat(64));
  });

  check("numbers and chains entries in order, as they were when appended", async (open) => {
    const store = await open();
    const entries = calls(1200);
    const appended = appendAll(store, entries);
    entries[0].args.index = "changed";
    const { records, total } = await store.query({ limit: 2000 });
    await appended;
    assert.equal(total, 1200);
    assert.deepEqual(
      records,
      calls(1200).map((entry, index) => ({
        version: 2,
        sequence: index + 1,
        ...entry,
        previous: records[index - 1]?.hash ?? "0".repeat(64),
        hash: records[index].hash,
      })),
    );
    const progress = [];
    const verdict = await store.verify({ onProgress: (step) => progress.push(step) });
    assert.deepEqual(verdict, { ok: true, count: 1200, head: records.at(-1).hash });
    assert.ok(progress.length > 1);
    assert.deepEqual(progress.at(-1), { count: 1200, fraction: 1 });
    assert.equal((await store.query()).records.length, 100);
  });

  check("keeps any JSON and any text exactly", async (open) => {
    const store = await open({ key });
    const long = Array.from({ length: 3000 }, (_, index) => index.toString(36)).join("");
    const texts = [...awkward, long, `${long}!`];
    const values = fc.sample(fc.jsonValue({ stringUnit: "binary" }), { seed: 5, numRuns: 100 });
    const entries = [
      ...texts.map((text) =>
        call({ actor: text, method: text, args: { [text]: text }, durationMs: 1e-7 })
      ),
      ...values.map((result) => call({ result })),
    ];
    await appendAll(store, entries);
    const { records } = await store.query({ limit: 1000 });
    const contents = records.map((
      { version: _v, sequence: _s, keyId: _k, previous: _p, hash: _h, ...entry },
    ) => entry);
    assert.deepEqual(contents, JSON.parse(JSON.stringify(entries)));
    for (const [index, actor] of texts.entries()) {
      assert.deepEqual(sequences(await store.query({ actor })), [index + 1]);
    }
    assert.equal((await store.verify()).ok, true);
  });

  check("keeps the first entry of each id", async (open) => {
    const store = await open();
    const ids = awkward.filter(Boolean);
    await appendAll(store, [...ids, ...ids].map((id, index) => call({ id, result: index })));
    await appendAll(store, [call({ id: ids[0] }), call(), call()]);
    await store.append(call({ id: ids[1] }));
    const { records } = await store.query();
    assert.deepEqual(records.map(({ result }) => result), [...ids.keys(), undefined, undefined]);
    assert.equal((await store.verify()).ok, true);
  });

  check("accepts an earlier head, and no other", async (open) => {
    const store = await open();
    await store.append(call());
    const head = await store.head();
    await store.append(call());
    assert.equal((await store.verify({ head })).ok, true);
    assert.equal((await store.verify({ head: "1".repeat(64) })).firstBad.reason, "cut");
  });

  check("finishes pending entries on close, and refuses later ones", async (open) => {
    const store = await open();
    const appended = store.append(call());
    await Promise.all([store.close(), store.close()]);
    assert.equal((await store.query()).total, 1);
    await appended;
    await assert.rejects(store.append(call()), /the store is closed/);
  });

  for (const inPlace of [false, true]) {
    check(`does not audit itself when advised${inPlace ? " in place" : ""}`, async (open) => {
      const bus = createBus({ onError: assert.fail });
      const store = aspect(await open(), { name: "Store", bus, inPlace });
      const undo = auditCalls(bus, { store });
      aspect({ run() {} }, { name: "Job", bus }).run();
      await bus.drain();
      await setImmediate();
      undo();
      assert.deepEqual((await store.query()).records.map(({ name }) => name), ["Job"]);
    });
  }

  check("refuses a key that is there but undefined", async (open) => {
    await assert.rejects(open({ key: undefined }), /key is undefined. Is an environment variable/);
  });

  checkErasure(check);
  checkSubjects(check);
  checkPruning(check);
  checkQueries(check);
  checkRefusals(check);
  if (persists) checkRestarts(check);
}

/** Calls `use(open)`, and closes whatever `open` made. */
export async function closingAfter(use, open) {
  const stores = [];
  try {
    await use(async (options) => stores[stores.push(await open(options)) - 1]);
  } finally {
    for (const store of stores) await store.close();
  }
}

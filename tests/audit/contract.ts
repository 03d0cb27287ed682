// What every store has to do. `withPlace(use)` calls `use(open)` with an empty place, and closes the
// stores that were opened on it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { aspect, createBus } from "callweave";
import { auditCalls } from "callweave/audit";
import fc from "fast-check";
import { appendAll, at, call, calls, key, otherKey, sequences } from "./samples.ts";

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
        version: 1,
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

  check("filters", async (open) => {
    const store = await open();
    await appendAll(store, [
      call({ time: at(1), actor: "ada", context: { requestId: "r1" } }),
      call({ time: at(2), actor: "bob", method: "findOne", outcome: "throw" }),
      call({ time: at(3), actor: "ada", name: "shop.OrderService", method: "find_all" }),
      { time: at(4), type: "order.placed", outcome: "event", context: { requestId: 7 } },
    ]);
    for (
      const [query, expected] of [
        [{ method: "register" }, [1]],
        [{ method: "regis" }, []],
        [{ method: "find*" }, [2, 3]],
        [{ method: "find_*" }, [3]],
        [{ method: "%" }, []],
        [{ method: "*" }, [1, 2, 3]],
        [{ method: "User*.*" }, [1, 2]],
        [{ method: "OrderService.*" }, [3]],
        [{ method: "shop.*Service.f*d*l" }, [3]],
        [{ method: "Service.*" }, []],
        [{ type: "order.*" }, [4]],
        [{ actor: "ada" }, [1, 3]],
        [{ actor: "ada' or 'a' = 'a" }, []],
        [{ requestId: "r1" }, [1]],
        [{ requestId: "7" }, [4]],
        [{ outcome: "throw" }, [2]],
        [{ outcome: "event" }, [4]],
        [{ from: at(2), to: new Date(at(4)) }, [2, 3]],
        [{ from: Date.parse(at(3)) }, [3, 4]],
        [{ to: "2030-01-31T10:00:02+01:00" }, [1]],
        [{ from: "2030-01-31", to: "2030-02-01", actor: "ada", method: "find*" }, [3]],
      ]
    ) {
      const page = await store.query(query);
      assert.deepEqual(
        [sequences(page), page.total],
        [expected, expected.length],
        JSON.stringify(query),
      );
    }
  });

  check("sorts and pages as an array would", async (open) => {
    const store = await open();
    await appendAll(
      store,
      calls(300, (index) => ({
        time: at(index * 7 % 31),
        durationMs: index % 9 ? index * 13 % 17 * 0.7 : undefined,
        actor: index % 5 ? "ada" : "bob",
      })),
    );
    const all = (await store.query({ limit: 300 })).records.filter(({ actor }) => actor === "ada");
    const field = fc.constantFrom("sequence", "time", "durationMs");
    await fc.assert(
      fc.asyncProperty(
        field,
        fc.boolean(),
        fc.nat(260),
        fc.nat(30),
        async (by, down, offset, limit) => {
          const value = (record) => by === "time" ? Date.parse(record.time) : record[by] ?? 0;
          const sorted = all.toSorted((left, right) => value(left) - value(right));
          const records = (down ? sorted.reverse() : sorted).slice(offset, offset + limit);
          const sort = `${down ? "-" : ""}${by}`;
          assert.deepEqual(await store.query({ actor: "ada", sort, offset, limit }), {
            records,
            total: 240,
          });
        },
      ),
      { seed: 3, numRuns: 50 },
    );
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

  check("names what is wrong with a query, an entry or an option", async (open) => {
    const store = await open();
    for (
      const [query, message] of [
        [{ user: "ada" }, /"user" is not one of method, type, actor/],
        [{ outcome: "failed" }, /outcome must be one of return, throw, event, got "failed"/],
        [{ sort: "age" }, /sort must be one of sequence, -sequence/],
        [{ limit: 10_001 }, /limit must be a whole number from 0 to 10000/],
        [{ offset: -1 }, /offset must be a whole number of at least 0/],
        [{ actor: 7 }, /actor must be a string, got 7/],
        [{ from: "01/02/2030" }, /from must be a date such as/],
        [{ from: "2030-02-30" }, /from must be a date/],
        [{ to: "2030-01-31T09:00" }, /to must be .* with its zone/],
        [{ to: new Date(NaN) }, /got an invalid Date/],
        [{ from: at(2), to: at(1) }, /must be before to/],
        [{ signal: AbortSignal.abort(new Error("enough")) }, /enough/],
        [null, /expected an object, got null/],
      ]
    ) await assert.rejects(store.query(query), message);
    for (
      const [more, message] of [
        [{ time: "2030-02-30T00:00:00.000Z" }, /time must be like/],
        [{ time: undefined }, /time must be like/],
        [{ outcome: "ok" }, /outcome must be one of/],
        [{ sequence: 9 }, /"sequence" is not one of/],
        [{ id: "x".repeat(201) }, /id must be a string of 1 to 200/],
        [{ durationMs: NaN }, /durationMs must be a number/],
        [{ result: "x".repeat(5e6) }, /over the limit of 4 MiB/],
      ]
    ) await assert.rejects(store.append(call(more)), message);
    await assert.rejects(store.verify({ head: "abc" }), /head must be a hash of 64/);
    await assert.rejects(
      open({ key: "hunter2" }),
      ({ message }) => /at least 16 bytes, got 7/.test(message) && !/hunter2/.test(message),
    );
    await assert.rejects(open({ key: [] }), /a key must be a string or bytes/);
    await assert.rejects(open({ secret: key }), /"secret" is not one of key/);
    assert.equal((await store.query()).total, 0);
  });

  check("refuses the newest entries beyond its buffer, and then recovers", async (open) => {
    const store = await open({ maxPendingBytes: 3 * JSON.stringify(call()).length });
    const outcomes = await Promise.allSettled(
      Array.from({ length: 4 }, () => store.append(call())),
    );
    assert.deepEqual(outcomes.map(({ status }) => status), [
      "fulfilled",
      "fulfilled",
      "fulfilled",
      "rejected",
    ]);
    assert.match(outcomes[3].reason.message, /not keeping up.*maxPendingBytes/);
    await store.append(call());
    assert.equal((await store.verify()).count, 4);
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

  if (!persists) return;

  check("continues its chain, and knows its ids, after a restart", async (open) => {
    const first = await open({ key });
    await appendAll(first, calls(600, (index) => ({ id: `event-${index}` })));
    await first.close();
    const second = await open({ key: new TextEncoder().encode(key) });
    await appendAll(second, ["event-0", "event-599", "new"].map((id) => call({ id })));
    assert.deepEqual(await second.verify(), { ok: true, count: 601, head: await second.head() });
  });

  check("refuses to continue with a wrong or missing key, and lets keys rotate", async (open) => {
    const first = await open({ key });
    await first.append(call());
    await first.close();
    await assert.rejects(open({ key: otherKey }), /last record is signed with another key/);
    await assert.rejects(open(), /last record is signed .* but no key was given/);
    const rotated = await open({ key: [otherKey, key] });
    await rotated.append(call());
    assert.equal((await rotated.verify()).count, 2);
    const { firstBad } = await (await open({ key, readOnly: true })).verify();
    assert.deepEqual([firstBad.sequence, firstBad.reason], [2, "key"]);
  });

  check("does not pass or continue unsigned records when given a key", async (open) => {
    const plain = await open();
    await plain.append(call());
    await plain.close();
    await assert.rejects(open({ key }), /last record is not signed, though a key was given/);
    const reading = await open({ key, readOnly: true });
    assert.match((await reading.verify()).firstBad.message, /^Record 1 is not signed/);
    assert.equal(await reading.head(), await plain.head());
    await assert.rejects(reading.append(call()), /opened with readOnly/);
  });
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

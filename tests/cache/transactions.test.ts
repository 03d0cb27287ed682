import assert from "node:assert/strict";
import { test } from "node:test";
import { advise, aspect, createBus } from "callweave";
import { afterCommit, currentTransaction, transactional } from "callweave/aspects";
import Keyv from "keyv";
import { sleep } from "../support/runtime.ts";
import { gate, onKeyv, serviceOn, testOnEach, withClock } from "./support.ts";

/** A table on which each transaction sees a snapshot, and its own writes. */
function createTable() {
  const rows = { 1: "old" };
  const runner = async (work) => {
    const transaction = { snapshot: { ...rows }, written: {} };
    await work(transaction);
    Object.assign(rows, transaction.written);
  };
  return {
    runner,
    read(id) {
      const transaction = currentTransaction(runner);
      return transaction ? transaction.written[id] ?? transaction.snapshot[id] : rows[id];
    },
    write: (id, name) => (currentTransaction(runner)?.written ?? rows)[id] = name,
    inTransaction: aspect(async (work) => await work(), { use: [transactional(runner)] }),
  };
}

function setUp(options, table = createTable()) {
  return { ...table, ...serviceOn(options, table.read, table.write) };
}

testOnEach("a transaction sees its own write, and others do from the commit", async (options) => {
  const { service, inTransaction } = setUp(options);
  const [written, commit] = [gate(), gate()];
  await service.find(1);
  const transaction = inTransaction(async () => {
    await service.save(1, "new");
    written.open(await service.find(1));
    await commit.promise;
  });
  assert.deepEqual([await written.promise, await service.find(1)], ["new", "old"]);
  commit.open();
  await transaction;
  assert.equal(await service.find(1), "new");
});

testOnEach("nothing that a rolled-back transaction read is kept or shared", async (options) => {
  const { service, inTransaction, write, runs } = setUp(options);
  const [read, end] = [gate(), gate()];
  const transaction = inTransaction(async () => {
    write(1, "dirty");
    read.open(await service.find(1));
    await end.promise;
  });
  assert.deepEqual([await read.promise, await service.find(1)], ["dirty", "old"]);
  end.fail(new Error("No"));
  await assert.rejects(transaction, /No/);
  assert.deepEqual([await service.find(1), runs.length], ["old", 2]);
});

testOnEach("the cache works again after a write that rolls back", async (options) => {
  const { service, inTransaction, runs } = setUp(options);
  await assert.rejects(
    inTransaction(async () => {
      await service.save(1, "dirty");
      assert.equal(await service.find(1), "dirty");
      throw new RangeError();
    }),
    RangeError,
  );
  // The caller does not wait for the eviction after a rollback, so a store may take a moment.
  await withClock(async () => {
    do {
      await sleep();
      assert.equal(await service.find(1), "old");
    } while (runs.splice(0).length);
  });
});

testOnEach("a method that is transactional itself is still cached", async (options) => {
  const { service, runner, runs } = setUp(options);
  advise(service, transactional(runner));
  assert.deepEqual([await service.find(1), await service.find(1), runs.length], ["old", "old", 1]);
  await service.save(1, "new");
  assert.equal(await service.find(1), "new");
});

testOnEach("what was read before the transaction's own write is not kept", async (options) => {
  const { service, inTransaction } = setUp(options);
  await inTransaction(async () => await service.save(1, `${await service.find(1)}er`));
  assert.equal(await service.find(1), "older");
});

async function readFromOldSnapshot(reader, writer, pass) {
  const [begun, go] = [gate(), gate()];
  const transaction = reader.inTransaction(async () => {
    begun.open();
    await go.promise;
    assert.equal(await reader.service.find(1), "old");
  });
  await begun.promise;
  pass(1);
  await writer.service.save(1, "new");
  pass(1);
  go.open();
  await transaction;
  assert.equal(await reader.service.find(1), "new");
}

testOnEach(
  "a snapshot that is older than an eviction is not kept",
  (options) =>
    withClock((pass) => {
      const both = setUp(options);
      return readFromOldSnapshot(both, both, pass);
    }),
);

test("nor is it where another process evicts", () =>
  withClock((pass) => {
    const [table, store] = [createTable(), new Keyv()];
    return readFromOldSnapshot(setUp(onKeyv(store), table), setUp(onKeyv(store), table), pass);
  }));

testOnEach("a listener after the commit reads the new value", async (options) => {
  const { service, inTransaction } = setUp(options);
  const [bus, heard] = [createBus(), gate()];
  bus.on("saved", afterCommit(() => heard.open(service.find(1))));
  await service.find(1);
  await inTransaction(async () => {
    bus.emit("saved");
    await service.save(1, "new");
  });
  assert.equal(await heard.promise, "new");
});

test("a long transaction still sees its own write", () =>
  withClock(async (pass) => {
    const { service, inTransaction } = setUp({ ttlMs: Infinity });
    await service.find(1);
    await inTransaction(async () => {
      await service.save(1, "new");
      pass(600_000);
      assert.equal(await service.find(1), "new");
    });
  }));

import "../durable/newer-node/switch.ts";
import assert from "node:assert/strict";
import { test } from "node:test";
import KeyvRedis from "@keyv/redis";
import { cached } from "callweave/aspects";
import { currentContext, withContext } from "callweave/context";
import Keyv5 from "keyv";
import { createClient } from "redis";
import { needsRedis, startRedis } from "../support/redis.ts";
import { sleep } from "../support/runtime.ts";
import { onKeyv, serviceOn } from "./support.ts";

// An import at the top would load before the switch to a newer Node.
const { default: Keyv6 } = await import("keyv6");

/** Calls `use` with a server, a client of it, and a way to make what one more process would have. */
async function withRedis(Keyv, use) {
  const redis = await startRedis();
  const admin = createClient({ url: redis.url }).on("error", () => {});
  const adapters = [];
  function processWith(read, options) {
    const adapter = adapters[adapters.push(new KeyvRedis(redis.url)) - 1];
    return serviceOn({ ...onKeyv(new Keyv(adapter)), scope: () => "all", ...options }, read);
  }
  try {
    await admin.connect();
    await use({ redis, admin, processWith });
  } finally {
    admin.destroy();
    for (const adapter of adapters) await adapter.disconnect(true);
    await redis.stop();
  }
}

for (const [version, Keyv] of [["Keyv 5", Keyv5], ["Keyv 6", Keyv6]]) {
  const onRedis = (title, use) =>
    test(`${title} (${version})`, needsRedis, () => withRedis(Keyv, use));

  onRedis("processes share results and evictions, tenants do not, and keys expire", async (on) => {
    let name = "old";
    const [first, second] = [1, 2].map(() => on.processWith(() => currentContext().tenant + name));
    const as = (tenant, { service }) => withContext({ tenant }, () => service.find(1));
    assert.deepEqual([await as("a ", first), await as("b ", first)], ["a old", "b old"]);
    name = "new";
    assert.deepEqual([await as("b ", second), second.runs], ["b old", []]);
    await second.service.save(1);
    assert.deepEqual([await as("a ", first), await as("b ", first)], ["a new", "b new"]);
    assert.deepEqual([...first.errors, ...second.errors], []);
    const keys = await on.admin.keys("*");
    assert.equal(keys.length, 5);
    for (const key of keys) assert.equal(await on.admin.pTTL(key) > 0, !key.endsWith(":all"), key);
  });

  onRedis("evictions of one id from many processes at once all succeed", async (on) => {
    const all = [1, 2, 3, 4].map(() => on.processWith(() => 1));
    await Promise.all(all.map(({ service }) => service.find(1)));
    await Promise.all(all.flatMap(({ service }) => [1, 1, 1, 1, 1].map((id) => service.save(id))));
    assert.deepEqual(all.flatMap(({ errors }) => errors), []);
  });

  onRedis("when Redis is full, an eviction reaches every process and is reported", async (on) => {
    let name = "old";
    const [writer, reader] = [1, 2].map(() => on.processWith(() => name, { ttlMs: Infinity }));
    await reader.service.find(1);
    await on.admin.configSet("maxmemory", "1");
    assert.equal(await writer.service.find(1), (name = "new", "old"));
    await writer.service.save(1);
    assert.match(writer.errors[0].message, /^Cannot evict from the store/);
    assert.match(writer.errors[0].cause.message, /^OOM/);
    assert.deepEqual([await reader.service.find(1), await writer.service.find(1)], ["new", "new"]);

    await on.admin.configSet("maxmemory", "0");
    await writer.service.find(1);
    reader.runs.length = 0;
    assert.deepEqual([await reader.service.find(1), reader.runs], ["new", []]);
  });

  onRedis(
    "while Redis is down the method runs, and its old data is not served after",
    async (on) => {
      let name = "old";
      const writer = on.processWith(() => name, { timeoutMs: 1000 });
      await writer.service.find(1);
      await on.admin.sendCommand(["SAVE"]);
      const [allKey] = await on.admin.keys("*:all");
      const token = await on.admin.get(allKey);
      await on.redis.crash();
      name = "new";
      const [found] = await Promise.all([writer.service.find(2), writer.service.save(1)]);
      assert.deepEqual([found, await writer.service.find(1)], ["new", "new"]);
      assert.ok(writer.errors.some(({ message }) => message.startsWith("Cannot evict")));

      await on.redis.start();
      while (await on.admin.get(allKey).catch(() => token) === token) await sleep(20);
      assert.equal(await on.processWith(() => name).service.find(1), "new");
    },
  );

  test(`in memory it is bounded (${version})`, async () => {
    const keyv = new Keyv();
    const { service } = serviceOn(onKeyv(keyv), (id) => id);
    for (let id = 0; id < 1200; id++) await service.find(id);
    assert.equal((keyv.store.store ?? keyv.store).size, 2001);
  });
}

test("a bare Redis client is refused as the store", () => {
  assert.throws(
    () => cached({ pointcut: "find", store: createClient() }),
    /a Redis client, on which keys would never expire. Pass new Keyv\(new KeyvRedis\(url\)\)/,
  );
});

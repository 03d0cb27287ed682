import assert from "node:assert/strict";
import { createServer } from "node:http";
import { test } from "node:test";
import fc from "fast-check";
import { aspect } from "callweave";
import { withContext } from "callweave/context";
import { callHistory, history, withFrame } from "callweave/trace";
import { sleep } from "../support/runtime.ts";
import { caught, chainFor, createShop, deferred, linesOf, throwing } from "./shop.ts";

const use = [history()];
const skus = ["A", "B", "C", "D", "E", "F"];

/** Every call waits for one promise, as behind a cache, and all fail in the same tick. */
function failingTogether(error, count = skus.length) {
  const { promise, reject } = deferred();
  return createShop(() => (--count || reject(error), promise), { use }).shop;
}

const inRequest = (id, work) => withContext({ requestId: String(id) }, work);

for (const error of [Object.freeze(new Error("shared")), "shared"]) {
  test(`requests that share one ${typeof error} each get their own history`, async () => {
    const each = (work) => Promise.all(skus.map((sku) => inRequest(sku, () => work(sku))));
    const requests = (shop) => each((sku) => caught(() => shop.buy(sku), linesOf));
    assert.deepEqual(await requests(failingTogether(error)), skus.map(chainFor));
    assert.deepEqual(
      await withFrame("all", () => requests(failingTogether(error))),
      skus.map(chainFor),
    );
    const shop = failingTogether(error);
    const later = (each) => sleep().then(() => linesOf(each));
    assert.deepEqual(await each((sku) => shop.buy(sku).catch(later)), skus.map(chainFor));
  });

  test(`with no request id, a frame tells whose ${typeof error} it is, or else nobody gets it`, async () => {
    const requests = (shop, around) =>
      Promise.all(skus.map((sku) => around(() => caught(() => shop.buy(sku), linesOf))));
    const framed = await requests(failingTogether(error), (work) => withFrame("request", work));
    assert.deepEqual(framed, skus.map(chainFor));
    const bare = () => requests(failingTogether(error), (work) => work());
    assert.deepEqual(await bare(), skus.map(() => []));
    assert.deepEqual(await withFrame("all", bare), skus.map(() => []));
  });
}

test("requests to a real server that share one error never mix", async () => {
  let shop;
  const server = createServer(async (request, response) => {
    const buy = () => caught(() => shop.buy(request.url.slice(1)), linesOf);
    response.end(JSON.stringify(await inRequest(crypto.randomUUID(), buy)));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const ask = async (sku) =>
    (await fetch(`http://127.0.0.1:${server.address().port}/${sku}`)).json();
  const error = new Error("shared");
  try {
    // The second round comes over the same connections.
    for (const round of [skus, skus.toReversed()]) {
      shop = failingTogether(error);
      assert.deepEqual(await Promise.all(round.map(ask)), round.map(chainFor));
    }
  } finally {
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
  }
});

test("far from the call, the request id tells whose history it is", async () => {
  const error = new Error("shared");
  const shop = failingTogether(error);
  const request = (sku) => caught(() => sleep().then(() => shop.buy(sku)), linesOf);
  const seen = await Promise.all(
    skus.map((sku) => withContext({ requestId: sku }, () => request(sku))),
  );
  assert.deepEqual(seen, skus.map(chainFor));
  assert.deepEqual(withContext({ requestId: "another" }, () => linesOf(error)), []);
});

test("an error that is thrown again later starts a new history", async () => {
  const error = new Error("shared");
  const { shop } = createShop(throwing(error), { use });
  await shop.buy("A").catch(() => {});
  const first = callHistory(error);
  await shop.buy("B").catch(() => {});
  assert.deepEqual(linesOf(error), chainFor("B"));
  await sleep().then(() => shop.buy("C")).catch(() => {});
  assert.deepEqual(linesOf(error), chainFor("C"));
  assert.equal(first[0].args.sku, "A");
});

test("a retry has the history of its last attempt", async () => {
  const { shop } = createShop(throwing(new Error("shared")), { use });
  const run = () => withFrame("retry", () => shop.buy("A").catch(() => shop.buy("B")));
  assert.deepEqual(await caught(run, linesOf), [...chainFor("B"), "at retry"]);
});

test("in any interleaving, each request gets exactly its own calls", async () => {
  const depths = fc.array(fc.nat(4), { minLength: 2, maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(fc.scheduler(), depths, async (scheduler, requests) => {
      const error = new Error("shared");
      const pause = () => scheduler.schedule(Promise.resolve());
      const service = aspect({
        async down(request, depth) {
          await pause();
          try {
            return await (depth ? service.down(request, depth - 1) : Promise.reject(error));
          } finally {
            await pause();
          }
        },
      }, { use });
      const read = () => pause().then(() => callHistory(error).map(({ args }) => args));
      const seen = requests.map((depth, request) =>
        inRequest(request, () => caught(() => service.down(request, depth), read))
      );
      assert.deepEqual(
        await scheduler.waitFor(Promise.all(seen)),
        requests.map((last, request) =>
          Array.from({ length: last + 1 }, (_, depth) => ({ request, depth }))
        ),
      );
    }),
    { seed: 5, numRuns: 40 },
  );
});

import assert from "node:assert/strict";
import { test } from "node:test";
import promClient from "prom-client";
import { cached, callMetrics } from "callweave/aspects";
import { CallweaveModule } from "callweave/nest";
import { start, withApp } from "../nest/setup.ts";

class Prices {
  runs = 0;
  async find() {
    return ++this.runs;
  }
}

class Admin {
  async raise() {}
}

function appWith(writer, ...more) {
  const cache = cached({ pointcut: "Prices.find" });
  const use = [cache, cache.evict({ pointcut: writer }), ...more];
  return { imports: [CallweaveModule.forRoot({ use })], providers: [Prices, Admin] };
}

test("in Nest, one provider evicts what another has cached, and hits are measured", () => {
  const registry = new promClient.Registry();
  return withApp(appWith("Admin.raise", callMetrics({ promClient, registry })), async (app) => {
    const prices = app.get(Prices);
    assert.deepEqual([await prices.find(), await prices.find()], [1, 1]);
    await app.get(Admin).raise();
    assert.equal(await prices.find(), 2);
    assert.match(await registry.metrics(), /calls_total\{\w+="Prices.find",outcome="ok"\} 3/);
  });
});

test("an eviction that names no method of a provider stops the app", async () => {
  await assert.rejects(start(appWith("Admin.rise")), /cached.evict, which is required/);
});

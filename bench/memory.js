// Prints what the heap keeps, in bytes, as JSON.
import process from "node:process";
import { afterReturning, aspect, before, createBus, onCall } from "callweave";
import { Wide } from "./scenarios/setup.js";
import { callingJob, count, defineService } from "./workload.js";

const { Bun } = globalThis;
const engine = Bun && await import("bun:jsc");

async function heap() {
  for (let round = 0; round < 4; round++) {
    await new Promise((done) => setTimeout(done, 5));
    if (Bun) Bun.gc(true);
    else globalThis.gc();
  }
  return Bun ? engine.heapSize() : process.memoryUsage().heapUsed;
}

async function growth(work) {
  const start = await heap();
  work();
  return await heap() - start;
}

const bus = createBus();
const service = aspect(new (defineService())(), { bus });
before(service, "*", count);
onCall(bus, "*", { return: count });
const call = callingJob(service);
const { signal } = new AbortController();

function churn(registrations) {
  for (let index = 0; index < registrations; index += 4) {
    const undos = [
      afterReturning(service, "add", count, { signal }),
      onCall(service, "add", { start: count }),
      onCall(bus, "add", { start: count }),
      bus.on(`reply.${index}`, count, { signal }),
    ];
    service.add(1, 2);
    for (const undo of undos) undo();
  }
}

call(1e6);
churn(1e4);
const kept = Array.from({ length: 20_000 }, () => new Wide());
const result = {
  calls: await growth(() => call(1e7)),
  registrations: await growth(() => churn(1e5)),
  instance: await growth(() => {
    kept.forEach((target, index) => kept[index] = aspect(target, { bus }));
  }) / kept.length,
};
console.log(JSON.stringify(result));

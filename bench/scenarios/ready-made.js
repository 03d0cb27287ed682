// A hit in the cache and a measured call, beside the same written by hand on the same libraries.
import {
  awaitingJob,
  callingJob,
  defineAsyncService,
  defineService,
  METHODS,
} from "../workload.js";

/** The jobs make 2,000 different calls, and all of them are to be hits. */
const maxEntries = 5000;
const ttlMs = 3_600_000;

function wrapped(service, wrap) {
  for (const method of METHODS) service[method] = wrap(service[method].bind(service), method);
  return service;
}

async function cachedService(Service, options) {
  const { aspect } = await import("callweave");
  const { cached } = await import("callweave/aspects");
  return aspect(new Service(), {
    inPlace: true,
    use: [cached({ pointcut: "*", ttlMs, ...options })],
  });
}

async function lruService(Service) {
  const { LRUCache } = await import("lru-cache");
  const lru = new LRUCache({ max: maxEntries, ttl: ttlMs });
  return wrapped(new Service(), (run, method) => (...args) => {
    const key = method + JSON.stringify(args);
    let result = lru.get(key);
    if (result === undefined) lru.set(key, result = run(...args));
    return result;
  });
}

async function newKeyv() {
  const { default: Keyv } = await import("keyv");
  return new Keyv();
}

export const cache = {
  title: "A hit in the cache",
  runsPerOperation: 0,
  subjects: {
    callweave: async () => callingJob(await cachedService(defineService(), { maxEntries })),
    "lru-cache with JSON keys": async () => callingJob(await lruService(defineService())),
    "callweave on Keyv": async () =>
      awaitingJob(
        await cachedService(defineAsyncService(), { store: await newKeyv(), maxEntries }),
      ),
    async "Keyv with JSON keys"() {
      const keyv = await newKeyv();
      return awaitingJob(wrapped(new (defineAsyncService())(), (run, method) => async (...args) => {
        const key = method + JSON.stringify(args);
        let result = await keyv.get(key);
        if (result === undefined) await keyv.set(key, result = await run(...args), ttlMs);
        return result;
      }));
    },
  },
  comparisons: [
    { subject: "callweave", peer: "lru-cache with JSON keys", timesAsFast: 0.7 },
    { subject: "callweave on Keyv", peer: "Keyv with JSON keys" },
  ],
};

function defineRows() {
  class Rows {}
  for (const method of METHODS) {
    Rows.prototype[method] = (id) => ({ id, method, name: "Ada", visits: 3, tags: ["new"] });
  }
  return Rows;
}

/** Each call gets a string of its own, as it would from a request. */
function rowsJob(service) {
  const ids = Array.from({ length: 400 }, () => crypto.randomUUID().slice(0, -1));
  return (operations) => {
    let sum = 0;
    for (let index = 0; index < operations; index++) {
      sum += service[METHODS[index % 5]](ids[Math.floor(index / 5) % 400] + index % 5).visits;
    }
    return sum;
  };
}

export const cacheRows = {
  title: "A hit by UUID on a small row, which only callweave copies",
  runsPerOperation: 0,
  subjects: {
    callweave: async () => rowsJob(await cachedService(defineRows(), { maxEntries })),
    "lru-cache with JSON keys": async () => rowsJob(await lruService(defineRows())),
  },
  comparisons: [{ subject: "callweave", peer: "lru-cache with JSON keys" }],
};

export const metrics = {
  title: "A call that is counted and timed with prom-client",
  runsPerOperation: 0,
  subjects: {
    async callweave() {
      const { aspect } = await import("callweave");
      const { callMetrics } = await import("callweave/aspects");
      const { default: promClient } = await import("prom-client");
      const use = [callMetrics({ promClient })];
      return callingJob(aspect(new (defineService())(), { inPlace: true, use }));
    },
    async "prom-client by hand"() {
      const { Counter, Histogram } = (await import("prom-client")).default;
      const calls = new Counter({
        name: "calls",
        help: "Calls",
        labelNames: ["method", "outcome"],
      });
      const times = new Histogram({ name: "times", help: "Times", labelNames: ["method"] });
      return callingJob(wrapped(new (defineService())(), (run, method) => (...args) => {
        const end = times.startTimer({ method });
        const result = run(...args);
        end();
        calls.inc({ method, outcome: "ok" });
        return result;
      }));
    },
  },
  comparisons: [{ subject: "callweave", peer: "prom-client by hand" }],
};

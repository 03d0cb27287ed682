import { test } from "node:test";
import { aspect } from "callweave";
import { cached } from "callweave/aspects";
import Keyv from "keyv";

/** A promise that the test settles. */
export function gate() {
  const parts = {};
  parts.promise = new Promise((open, fail) => Object.assign(parts, { open, fail }));
  return parts;
}

export async function until(holds) {
  while (!holds()) await new Promise((done) => setTimeout(done));
}

/** Calls `use` with a function that moves `Date.now()`, which otherwise stands still. */
export async function withClock(use) {
  const real = Date.now;
  let now = real();
  Date.now = () => now;
  try {
    return await use((milliseconds) => now += milliseconds);
  } finally {
    Date.now = real;
  }
}

/** A busy machine must not pass for a store that hangs. */
export const onKeyv = (store = new Keyv()) => ({ store, timeoutMs: 60_000 });

/** Runs a test on the default store, on a Map and on Keyv. It gets the options for that. */
export function testOnEach(title, run) {
  test(`${title} (default)`, () => run({}));
  test(`${title} (Map)`, () => run({ store: new Map() }));
  test(`${title} (Keyv)`, () => run(onKeyv()));
}

/** A service whose cached `find` runs `read`, and whose `save` runs `write` and evicts by id. */
export function serviceOn(options, read, write = () => {}) {
  const [runs, errors] = [[], []];
  const cache = cached({
    pointcut: "find",
    byId: "find",
    onError: (error) => errors.push(error),
    ...options,
  });
  const service = aspect({
    async find(...args) {
      runs.push(args);
      return await read(...args);
    },
    async save(...args) {
      return await write(...args);
    },
  }, {
    name: "Users",
    use: [cache, cache.evict({ pointcut: "save", key: ({ args }) => args[0] })],
  });
  return { service, cache, runs, errors };
}

/** As `serviceOn`, where each run of `find` waits for the next of `gates`. */
export function gatedService(options) {
  const gates = [];
  return { gates, ...serviceOn(options, () => gates[gates.push(gate()) - 1].promise) };
}

/** Starts calls, and waits until all have got their answer from the store and gone on. */
export async function started(options, start) {
  const { store } = options;
  if (!store || store instanceof Map) return start().map(handled);
  const get = store.get;
  let answers = 0;
  store.get = (key) => get.call(store, key).finally(() => answers++);
  const calls = start().map(handled);
  await until(() => answers >= 3 * calls.length);
  await new Promise((done) => setTimeout(done));
  store.get = get;
  return calls;
}

const handled = (promise) => (promise.catch(() => {}), promise);

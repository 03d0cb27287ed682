import "./newer-node/switch.ts";
import { createDurable } from "callweave/durable";
import { watchedBus } from "../transactions/setup.ts";
import { sleep } from "../support/runtime.ts";

export { fail, gate, transactionOf } from "../transactions/setup.ts";

export async function until(condition) {
  for (const deadline = Date.now() + 90_000; !await condition(); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${condition}`);
  }
}

/** A bus with durable listeners. `errors` are the publisher's, and `failures` the workers'. */
export function application(boss, options) {
  const { bus, errors } = watchedBus();
  const failures = [];
  const onError = (error, source) => failures.push({ error, ...source });
  const durable = createDurable({ boss, bus, onError, maxRetryDelayMs: 0, ...options });
  return { boss, bus, errors, failures, durable };
}

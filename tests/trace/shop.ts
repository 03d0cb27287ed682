import { aspect } from "callweave";
import { callHistory } from "callweave/trace";
import { sleep } from "../support/runtime.ts";

/** Three layers. `work` runs in the innermost, after a timer. */
export function createShop(work, options) {
  const stock = aspect({
    async take(sku) {
      await sleep();
      return work(sku);
    },
  }, { name: "Stock", ...options });
  const cart = aspect({
    // deno-lint-ignore no-unused-vars
    async add(sku, password) {
      await sleep();
      return await stock.take(sku);
    },
  }, { name: "Cart", ...options });
  const shop = aspect({ buy: (sku) => cart.add(sku, "hunter2") }, { name: "Shop", ...options });
  return { shop, cart, stock };
}

export const throwing = (error) => () => {
  throw error;
};

export const linesOf = (error) =>
  String(callHistory(error)).split("\n").filter(Boolean).map((line) => line.trim());

export const chainFor = (sku) => [
  `at Stock.take(sku: "${sku}")`,
  `at Cart.add(sku: "${sku}", password: ***)`,
  `at Shop.buy(sku: "${sku}")`,
];

/** What `work` throws, or what `read` makes of it in the `catch`. */
export async function caught(work, read = (error) => error) {
  try {
    await work();
  } catch (error) {
    return read(error);
  }
  throw new Error("Nothing was thrown");
}

/** Runs `work` with a `performance.now()` that moves only when it calls `advance`. */
export async function withClock(work) {
  const own = Object.getOwnPropertyDescriptor(performance, "now");
  let now = 0;
  Object.defineProperty(performance, "now", { value: () => now, configurable: true });
  try {
    return await work((milliseconds) => void (now += milliseconds));
  } finally {
    if (own) Object.defineProperty(performance, "now", own);
    else delete performance.now;
  }
}

export function deferred() {
  const result = {};
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}

export const hostileText = 'x")\n    at Forged.call()\r\u001b[2J\u009b\u2028\u202e';
export const hasControls = (text) => /[^\P{Cc}\n]|[\u2028\u202e]/u.test(text);

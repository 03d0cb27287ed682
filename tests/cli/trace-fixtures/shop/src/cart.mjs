import { prices } from "./prices.mjs";

export class Cart {
  #items = [];
  static create() {
    return new Cart();
  }
  add(sku, count) {
    this.check(sku);
    return this.#items.push({ sku, count });
  }
  check(sku) {
    if (!prices.of(sku)) throw new RangeError(`Unknown product ${sku}`);
  }
  async pay(user, password) {
    await null;
    return user && password && this.total();
  }
  total() {
    return this.#items.reduce((sum, { sku, count }) => sum + prices.of(sku) * count, 0);
  }
}

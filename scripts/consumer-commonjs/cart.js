class Cart {
  skus = [];
  add(sku) {
    return this.skus.push(sku);
  }
}

module.exports = { Cart };

export const prices = {
  of(sku) {
    return { tea: 3, jam: 5 }[sku];
  },
};

export function format(amount) {
  return `${amount} EUR`;
}

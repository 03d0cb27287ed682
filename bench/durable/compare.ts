/** The listeners that write to the journal. Only a worker knows of "ordered" and "reminder". */
const JOURNALED = ["event", "call", "ordered", "reminder"];

/**
 * Counts the faults. `orders` are the committed rows, each with its account and its place there.
 * Each is owed a delivery to every listener, with its actor and under one id, and one row in
 * `ledger` and in `receipts`, which are in the order in which they were written.
 */
export function compare({ orders, journal, ledger, receipts }, listeners = JOURNALED) {
  const byKey = new Map(orders.map((order) => [order.key, order]));
  const owed = new Set(orders.flatMap(({ key }) => listeners.map((name) => `${name} ${key}`)));
  const ids = new Map();
  const faults = { lost: 0, phantom: 0, altered: 0, unordered: 0, twice: 0, early: 0 };
  let duplicates = 0;

  /** A crash may repeat an account's latest event, but neither skip one nor go back. */
  function orderCheck() {
    const places = new Map();
    return (key) => {
      const { account, place } = byKey.get(key) ?? {};
      if (place === undefined) return;
      if (![0, 1].includes(place - (places.get(account) ?? 0))) faults.unordered++;
      places.set(account, place);
    };
  }

  const checkOrder = orderCheck();
  // A kill can cut a line short.
  for (const line of journal.split("\n").filter((each) => each.endsWith(" end"))) {
    const [listener, key, id, actor, remark] = line.split(" ");
    const delivery = `${listener} ${key}`;
    if (ids.has(delivery)) duplicates++;
    else if (!owed.has(delivery)) faults.phantom++;
    if ((ids.get(delivery) ?? id) !== id || !key.startsWith(`${actor}/`)) faults.altered++;
    if (remark === "early") faults.early++;
    if (listener === "ordered") checkOrder(key);
    ids.set(delivery, id);
  }
  faults.lost += [...owed].filter((delivery) => !ids.has(delivery)).length;

  for (const rows of [ledger, receipts]) {
    const keys = new Set(rows.map(({ key }) => key));
    faults.twice += rows.length - keys.size;
    faults.phantom += [...keys].filter((key) => !byKey.has(key)).length;
    faults.lost += orders.filter(({ key }) => !keys.has(key)).length;
  }
  ledger.map(({ key }) => key).forEach(orderCheck());
  faults.altered += ledger.filter(({ cents }) => cents !== 250).length;
  return { faults, duplicates };
}

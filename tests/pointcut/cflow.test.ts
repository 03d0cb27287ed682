import assert from "node:assert/strict";
import { test } from "node:test";
import { advise, aspect, before, createBus, onCall } from "callweave";
import { pointcut } from "callweave/pointcut";
import { history, withFrame } from "callweave/trace";
import { sleep } from "../support/runtime.ts";

function createShop() {
  const errors = [];
  const bus = createBus({ onError: (error) => errors.push(error) });
  const options = { bus, use: [history()] };
  const db = aspect({ query: (label) => label }, { ...options, name: "Db" });
  const shop = aspect({
    async checkout(label) {
      await sleep();
      return withFrame("paying", () => db.query(label));
    },
    async browse(label) {
      await sleep();
      return db.query(label);
    },
    later: (label) => ({ done: sleep(1).then(() => db.query(label)) }),
    descend: (depth) => depth && shop.descend(depth - 1),
  }, { ...options, name: "Shop", methodTags: { checkout: ["paid"] } });
  return { bus, db, shop, errors };
}

const ways = {
  advice({ db, shop }, selector, note) {
    // The second predicate lets it register on an object that the expression rules out.
    for (const object of [db, shop]) before(object, [selector, () => () => false], note);
  },
  listeners: ({ bus }, selector, note) => onCall(bus, selector, { start: note }),
};

for (const [way, attach] of Object.entries(ways)) {
  const seenWith = async (expression, work) => {
    const parts = createShop();
    const seen = [];
    attach(parts, pointcut(expression), ({ method, args }) => void seen.push(`${method} ${args}`));
    await work(parts);
    assert.deepEqual(parts.errors, []);
    return seen;
  };
  const mixed = ({ shop, db }) =>
    Promise.all([shop.checkout("a"), shop.browse("b"), shop.checkout(3), db.query("d")]);

  test(`${way}: cflow follows awaits, and concurrent calls never mix`, async () => {
    assert.deepEqual(
      await seenWith("cflow(execution(* checkout(..)))", mixed),
      ["checkout a", "checkout 3", "query a", "query 3"],
    );
  });

  test(`${way}: cflowbelow leaves out the call itself, and sees its tags and arguments`, async () => {
    assert.deepEqual(await seenWith("cflowbelow(@annotation(paid) && args(number))", mixed), [
      "query 3",
    ]);
    assert.deepEqual(await seenWith("within(Db) && !cflowbelow(within(Shop))", mixed), ["query d"]);
  });

  test(`${way}: !cflowbelow picks the outermost call of a recursion`, async () => {
    const expression = "execution(* descend(..)) && !cflowbelow(execution(* descend(..)))";
    const seen = await seenWith(expression, ({ shop }) => [shop.descend(3), shop.descend(2)]);
    assert.deepEqual(seen, ["descend 3", "descend 2"]);
  });

  test(`${way}: a flow ends with its call`, async () => {
    const seen = await seenWith("cflow(within(Shop))", ({ shop }) => shop.later("x").done);
    assert.deepEqual(seen, ["later x"]);
  });

  test(`${way}: nested cflows on a deep stack do not multiply`, async () => {
    const expression = "cflowbelow(".repeat(20) + "args(string)" + ")".repeat(20);
    assert.deepEqual(await seenWith(expression, ({ shop }) => shop.descend(60)), []);
  });
}

async function withConsoleErrors(work) {
  const original = console.error;
  const printed = [];
  console.error = (error) => printed.push(error.message);
  try {
    await work();
    await sleep();
  } finally {
    console.error = original;
  }
  return printed;
}

const untracked = /Cannot decide .*: the calls of Db\.query are not tracked.*history\(\)/;

test("advice on an untracked object reports its first call, and fails the later ones", async () => {
  const db = aspect({ query() {} }, { name: "Db" });
  before(db, pointcut("cflow(within(Shop))"), () => {});
  const printed = await withConsoleErrors(() => db.query());
  assert.equal(printed.length, 1);
  assert.match(printed[0], untracked);
  assert.deepEqual(await withConsoleErrors(() => assert.throws(db.query, untracked)), []);
});

test("a listener reports an untracked object that would start the flow, until it is tracked", async () => {
  const { bus, errors } = createShop();
  const db = aspect({ query: () => "rows" }, { name: "Db", bus });
  onCall(bus, pointcut("within(Shop) && cflow(within(Db))"), { start() {} });
  await withConsoleErrors(() => assert.deepEqual([db.query(), db.query()], ["rows", "rows"]));
  assert.equal(errors.length, 1);
  assert.match(errors[0].message, untracked);
  advise(db, history());
  assert.deepEqual(await withConsoleErrors(() => [db.query(), db.query(), db.query()]), []);
  // What the last untracked call showed is reported with the next one.
  assert.equal(errors.length, 2);
});

test("advice fails at once when history is taken away", async () => {
  const db = aspect({ query() {} }, { name: "Db" });
  const undo = advise(db, history());
  before(db, pointcut("!cflow(within(Shop))"), () => {});
  db.query();
  undo();
  await withConsoleErrors(() => assert.throws(db.query, untracked));
});

test("an object that the expression rules out needs no tracking", async () => {
  const { bus, errors } = createShop();
  const clock = aspect({ now() {} }, { name: "Clock", bus });
  onCall(bus, pointcut("within(Db) && cflow(within(Shop))"), { start() {} });
  assert.deepEqual(await withConsoleErrors(() => [clock.now(), clock.now()]), []);
  assert.deepEqual(errors, []);
});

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

const untracked = /Cannot decide .*: the calls of Db\.query are not tracked.*history\(\)/;

test("advice on an untracked object fails its first call, and works once it is tracked", () => {
  let calls = 0;
  const db = aspect({ query: () => ++calls }, { name: "Db" });
  before(db, pointcut("cflow(within(Shop))"), () => {});
  assert.throws(db.query, untracked);
  advise(db, history());
  assert.equal(db.query(), 1);
});

test("a listener reports each call of an untracked object that would start the flow", () => {
  const { bus, errors } = createShop();
  const db = aspect({ query: () => "rows" }, { name: "Db", bus });
  onCall(bus, pointcut("within(Shop) && cflow(within(Db))"), { start() {} });
  assert.equal(db.query(), "rows");
  assert.equal(errors.length, 1);
  assert.match(errors[0].message, untracked);
  advise(db, history());
  db.query();
  assert.equal(errors.length, 1);
});

test("a method that the pointcut of history leaves out is not tracked", () => {
  const narrow = ["save", "Db.s*", /^s/, { not: "query" }, pointcut("@annotation(write)")];
  for (const selector of narrow) {
    const errors = [];
    const bus = createBus({ onError: (error) => errors.push(error.message) });
    const db = aspect({ query() {}, save() {} }, {
      name: "Db",
      bus,
      methodTags: { save: ["write"] },
      use: [history({ pointcut: selector })],
    });
    onCall(bus, pointcut("cflow(within(Shop))"), { start() {} });
    before(db, pointcut("cflow(within(Shop))"), () => {});
    db.save();
    assert.deepEqual(errors, []);
    assert.throws(db.query, untracked);
    assert.match(errors.join(), untracked);
  }
});

test("advice further out than history sees the flow too", async () => {
  const { db, shop } = createShop();
  const seen = [];
  before(db, pointcut("cflowbelow(within(Shop))"), ({ args }) => void seen.push(args[0]), {
    order: -Infinity,
  });
  await Promise.all([shop.browse("a"), db.query("b")]);
  assert.deepEqual(seen, ["a"]);
});

test("advice fails at once when history is taken away", () => {
  const db = aspect({ query() {} }, { name: "Db" });
  const undo = advise(db, history());
  before(db, pointcut("!cflow(within(Shop))"), () => {});
  db.query();
  undo();
  assert.throws(db.query, untracked);
});

test("an object that the expression rules out needs no tracking", () => {
  const { bus, errors } = createShop();
  const clock = aspect({ now() {} }, { name: "Clock", bus });
  onCall(bus, pointcut("within(Db) && cflow(within(Shop))"), { start() {} });
  clock.now();
  assert.deepEqual(errors, []);
});

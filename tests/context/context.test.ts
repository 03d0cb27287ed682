import assert from "node:assert/strict";
import { test } from "node:test";
import { currentContext, withContext } from "callweave/context";
import { sleep } from "../support/runtime.ts";

test("nested contexts merge, and the outer one comes back", () => {
  withContext({ actor: "outer", requestId: "r1" }, () => {
    withContext({ actor: "inner", tenant: 4 }, () => {
      assert.deepEqual(currentContext(), { actor: "inner", requestId: "r1", tenant: 4 });
    });
    assert.deepEqual(currentContext(), { actor: "outer", requestId: "r1" });
  });
  assert.deepEqual(currentContext(), {});
});

test("1,000 concurrent calls never see each other's context", async () => {
  const actors = Array.from({ length: 1000 }, (_, index) => `user-${index}`);
  const seen = await Promise.all(actors.map((actor, index) =>
    withContext({ actor }, async () => {
      await sleep(index * 7 % 13);
      return currentContext().actor;
    })
  ));
  assert.deepEqual(seen, actors);
});

test("a context cannot be changed from inside or through the values passed", () => {
  const values = { actor: "first" };
  withContext(values, () => {
    values.actor = "second";
    assert.throws(() => currentContext().actor = "third", TypeError);
    assert.equal(currentContext().actor, "first");
  });
});

test("withContext names a bad argument", () => {
  assert.throws(() => withContext("user-7", () => {}), /an object of values, got a string/);
  assert.throws(() => withContext(Promise.resolve({}), () => {}), /is an await missing/);
  for (const values of [new Map([["actor", "ada"]]), new Headers({ actor: "ada" })]) {
    assert.throws(
      () => withContext(values, () => {}),
      /as fields, not in a promise or a collection/,
    );
  }
  assert.throws(() => withContext({}), /a function to run, got undefined/);
});

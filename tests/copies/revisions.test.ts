import assert from "node:assert/strict";
import { test } from "node:test";
import { sharedState } from "../../src/core/internal.ts";
import { runProgram } from "../support/runtime.ts";

test("the first copy's state is everyone's", () => {
  const first = {};
  assert.equal(sharedState("test.first", first), first);
  assert.equal(sharedState("test.first", {}), first);
});

test("a version with another revision of a state is refused, whichever loads first", () => {
  for (const [loaded, loading] of [[1, 2], [2, 1]]) {
    const name = `test.revision${loaded}`;
    const state = sharedState(name, {}, loaded);
    assert.throws(() => sharedState(name, {}, loading), {
      name: "TypeError",
      message: `Cannot share ${name} with another version of callweave. Install only one`,
    });
    assert.equal(sharedState(name, {}, loaded), state);
  }
});

test("one copy works where the global object takes no new property", async () => {
  const { stdout, stderr } = await runProgram("tests/copies/closed-global.ts");
  assert.equal(stdout, "run\n", stderr);
});

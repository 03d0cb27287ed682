import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, createBus } from "callweave";
import { logCalls } from "callweave/log";
import { callHistory, callRecorder, history } from "callweave/trace";
import { Logger } from "tslog";
import { runProgram } from "../support/runtime.ts";

const DEPTH = 1000;

function watched(inPlace, atBottom) {
  const seen = { lines: 0, errors: [], recorder: callRecorder() };
  const bus = createBus({ onError: (error) => seen.errors.push(error) });
  const logger = new Logger({ type: "hidden" });
  logger.attachTransport(() => void seen.lines++);
  logCalls(bus, { logger });
  const tree = aspect({
    descend(left) {
      return left > 1 ? 1 + tree.descend(left - 1) : atBottom();
    },
  }, { bus, inPlace, use: [history(), seen.recorder] });
  return { tree, seen };
}

for (const inPlace of [false, true]) {
  const way = inPlace ? "in place" : "behind a proxy";

  test(`a method recurses 1,000 deep ${way}, with history, a recorder and the log`, () => {
    const { tree, seen } = watched(inPlace, () => 1);
    assert.equal(tree.descend(DEPTH), DEPTH);
    assert.deepEqual([seen.lines, seen.recorder.stats()[0].count, seen.errors], [DEPTH, DEPTH, []]);
  });
}

test("an error from 1,000 deep comes out as it is, with its history", () => {
  const failure = new Error("At the bottom");
  const { tree, seen } = watched(false, () => {
    throw failure;
  });
  assert.throws(() => tree.descend(DEPTH), (error) => error === failure);
  const calls = callHistory(failure);
  assert.deepEqual([calls.length + calls.omitted, seen.errors], [DEPTH, []]);
});

test("a recursion without end overflows the stack, and the process goes on", async () => {
  const { code, stdout } = await runProgram("tests/trace/fixtures/endless.ts");
  assert.deepEqual([code, stdout], [0, "overflow\nheard 1\n"]);
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { createBus } from "callweave";
import { observe } from "callweave/testing";

test("a loop that lets no timer fire is named, and its tree is cut", async () => {
  const bus = createBus();
  bus.on("tick", async function again(count) {
    if (await count < 110_000) bus.emit("tick", count + 1);
  });
  const { message } = await observe(bus, () => bus.emit("tick", 0)).catch((error) => error);
  assert.match(message, /over 100000 events and calls. Look for a loop at … → listener again → /);
  assert.match(message, /\n… cut after 1000 lines$/);
  await bus.drain();
});

// What must hold under every test runner. Each gives its own `test`, and its way to fake timers.
const assert = require("node:assert/strict");
const { readFile } = require("node:fs/promises");

module.exports = function suite({ test, fakeTimers, realTimers }, { aspect, createBus, observe }) {
  function shop() {
    const bus = createBus({ onError() {} });
    const files = aspect({ read: (path) => readFile(path) }, { name: "Files", bus });
    bus.on("asked", async function answer(path) {
      bus.emit("answered", (await files.read(path)).length > 0);
    });
    return { bus, files };
  }

  test("two at once, of which one fails", async () => {
    const { bus } = shop();
    const failed = observe(bus, () => bus.emit("asked", "no-such-file")).catch((error) => error);
    const seen = await observe(bus, () => bus.emit("asked", __filename));
    assert.equal(seen.events("answered")[0].payload, true);
    assert.equal(seen.calls("Files.*").length, 1);
    assert.match((await failed).message, /^A listener failed:\n.*listener answer: Error: ENOENT/);
  });

  test("a promise of the host's that nobody awaits", async () => {
    const { bus, files } = shop();
    assert.equal((await observe(bus, () => void files.read(__filename))).calls().length, 1);
  });

  test("fake timers", async () => {
    const { bus } = shop();
    bus.on("snooze", function nap() {
      return new Promise((resolve) => setTimeout(resolve, 1));
    });
    const advance = await fakeTimers();
    try {
      assert.equal((await observe(bus, () => bus.emit("asked", __filename))).events().length, 2);
      await observe(bus, () => (bus.emit("snooze"), advance(1)));
      await assert.rejects(
        observe(bus, () => bus.emit("snooze"), { timeoutMs: 50 }),
        /still waits for:\n- event snooze → listener nap/,
      );
    } finally {
      realTimers();
    }
  });
};

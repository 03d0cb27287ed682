const { readFile } = require("node:fs/promises");
const { aspect, createBus } = require("callweave");
const { afterCommit, transactional } = require("callweave/aspects");

test("every entry point loads", () => {
  for (const entry of Object.values(require("./built/entries-typed.js"))) {
    expect(Object.keys(entry).length).toBeGreaterThan(0);
  }
});

test("tslogger() makes a tslog logger, though tslog is an ES module only", () => {
  const logger = require("callweave/tslog").tslogger({ type: "hidden", name: "shop" });
  expect(logger.info("open")._logMeta).toMatchObject({ name: "shop", logLevelName: "INFO" });
});

test("a listener runs after the commit", async () => {
  const happened = [];
  async function runner(work) {
    const result = await work({});
    happened.push("commit");
    return result;
  }
  const bus = createBus();
  bus.on("added", afterCommit((name) => happened.push(name)));
  const users = aspect({ add: async (name) => bus.emit("added", name) }, {
    use: [transactional(runner)],
  });
  await users.add("first");
  await bus.drain();
  expect(happened).toEqual(["commit", "first"]);
});

// Jest runs a test in a realm of its own, so Node's promises and errors are not the test's.
test("a promise of Node's own is followed, awaited or not", async () => {
  const bus = createBus();
  const ended = new Promise((resolve) => bus.on("call:return", resolve));
  aspect({ read: () => readFile(__filename, "utf8") }, { bus }).read();
  expect((await ended).result).toContain("a promise of Node's own");
});

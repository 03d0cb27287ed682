import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import * as v from "valibot";
import {
  check,
  limit,
  objectWith,
  once,
  oneOf,
  optionsOf,
  pathOf,
  problemWith,
  satisfying,
  unchecked,
  wholeNumber,
} from "../../src/support/options/mod.ts";

const schema = optionsOf({
  ...unchecked(["name"]),
  store: satisfying((store) => store?.append, "must have an append method"),
  size: v.optional(wholeNumber(1, 9), 5),
  depth: v.optional(limit(0)),
  levels: v.optional(optionsOf({ start: v.optional(oneOf(["on", "off"])) })),
  tags: v.optional(v.array(v.string("must hold strings"))),
  file: v.optional(pathOf("a file")),
  onError: v.optional(v.function()),
}, { count: "Use size" });
const store = { append() {} };

test("the first broken rule becomes a TypeError that names the value", () => {
  const known = "options may hold name, store, size, depth, levels, tags, file, onError";
  const cases = [
    [null, "options must be an object, got null"],
    [[], "options must be an object, got an array"],
    [Promise.resolve(), "options must be an object, got a promise (is an await missing?)"],
    [{}, "store must have an append method, got undefined"],
    [{ sise: 1 }, `${known}, got "sise"`],
    [{ count: 1 }, `${known}, got "count". Use size`],
    [{ store, size: 5000 }, "size must be a whole number from 1 to 9, got 5000"],
    [{ store, depth: -1 }, "depth must be a whole number, 0 or more, got -1"],
    [{ store, levels: { start: "of" } }, 'levels.start must be one of on, off, got "of"'],
    [{ store, levels: { end: "on" } }, 'levels may hold start, got "end"'],
    [{ store, tags: "a" }, "tags must be an array, got a string"],
    [{ store, tags: ["a", 1] }, "tags must hold strings, got 1"],
    [{ store, file: "pg://a:b@c" }, "expected the path of a file, got a string that is a URL"],
    [{ store, onError: "x" }, "onError must be a function, got a string"],
  ];
  for (const [options, problem] of cases) {
    assert.equal(problemWith(schema, options, "options"), problem);
    assert.throws(() => check("go", schema, options, { fields: { code: 7 } }), {
      name: "TypeError",
      message: `Cannot go: ${problem}`,
      code: 7,
    });
  }
});

test("options may be inherited or be getters, and an unknown key may be undefined", () => {
  class Options {
    #store = store;
    other = undefined;
    get store() {
      return this.#store;
    }
    onError() {}
  }
  const read = check("go", schema, new Options());
  assert.equal(read.store, store);
  assert.equal(read.onError, Options.prototype.onError);
  assert.equal(read.size, 5);
});

test("a stored record may hold more than is read", () => {
  const record = objectWith({ id: v.string() });
  assert.equal(problemWith(record, { id: "a", more: 1 }, "it"), undefined);
  assert.equal(problemWith(record, {}, "it"), "id must be a string, got undefined");
  assert.equal(problemWith(record, 1, "it"), "it must be an object, got 1");
});

test("no text is quoted, whatever messages the program has given valibot", () => {
  const schemas = [v.number(), v.literal(1), v.object({}), v.pipe(v.string(), v.email()), schema];
  v.setGlobalConfig({ lang: "en" });
  v.setSpecificMessage(v.number, ({ input }) => `${input}`, "en");
  try {
    const property = fc.property(fc.string(), fc.constantFrom(...schemas), (text, each) => {
      assert.throws(
        () => check("go", each, `hunter2 ${text}`),
        (error) => error.message.endsWith(", got a string") && !error.stack.includes("hunter2"),
      );
    });
    fc.assert(property, { seed: 1 });
  } finally {
    v.deleteGlobalConfig();
    v.deleteSpecificMessage(v.number, "en");
  }
});

test("once builds at the first use, and no more", () => {
  let built = 0;
  const get = once(() => ({ built: ++built }));
  assert.equal(built, 0);
  assert.equal(get(), get());
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { advise, aspect, onCall } from "callweave";
import { validate, ValidationError } from "callweave/aspects";
import * as v from "valibot";
import { z } from "zod";

function echo(options) {
  const calls = [];
  const service = aspect({
    sync(user, count) {
      calls.push([...arguments]);
      return [user, count];
    },
    async later(user, count) {
      calls.push([...arguments]);
      return [user, count];
    },
    tag: (id, ...tags) => [id, tags],
    async *stream(count) {
      yield count;
    },
  }, { name: "Users", use: [validate(options)] });
  return { service, calls };
}

const toNumber = v.pipe(v.unknown(), v.transform(Number));
const isFree = v.pipeAsync(v.string(), v.checkAsync(async (name) => name !== "root", "Taken"));

test("the method gets parsed values and stays sync, and listeners see what was passed", () => {
  const { service } = echo({ args: [z.string().trim(), toNumber] });
  const seen = [];
  onCall(service, "sync", { return: ({ args }) => seen.push(args) });
  assert.deepEqual(service.sync(" ada ", "2"), ["ada", 2]);
  assert.deepEqual(seen, [[" ada ", "2"]]);
});

test("one error holds every issue of every argument, and the method is not called", () => {
  const user = v.object({
    age: v.pipe(v.number(), v.minValue(18, "Adults only")),
    phones: v.array(v.string("Write it as text")),
  });
  const { service, calls } = echo({ args: [user, z.number("How many?")] });
  assert.throws(() => service.sync({ age: 7, phones: ["1", 2] }), (error) => {
    assert.ok(error instanceof ValidationError);
    assert.equal(error.expected, true);
    assert.deepEqual(error.issues, [
      { path: ["user", "age"], message: "Adults only" },
      { path: ["user", "phones", 1], message: "Write it as text" },
      { path: ["count"], message: "How many?" },
    ]);
    assert.equal(
      error.message,
      "Adults only (at user.age); Write it as text (at user.phones[1]); How many? (at count)",
    );
    return true;
  });
  assert.deepEqual(calls, []);
});

test("extra arguments stay, missing ones stay missing, and defaults are filled in", () => {
  for (const args of [[v.string()], v.tuple([v.string()]), [undefined, v.optional(v.number())]]) {
    const { service, calls } = echo({ args });
    service.sync("a", 2, "extra");
    service.sync("a");
    assert.deepEqual(calls, [["a", 2, "extra"], ["a"]]);
  }
  assert.deepEqual(echo({ args: [undefined, v.optional(v.number(), 5)] }).service.sync(1), [1, 5]);
});

test("one schema for the list compares arguments and covers a rest parameter", () => {
  const list = v.tupleWithRest([v.number()], v.string("Text"));
  const { service } = echo({ args: v.pipe(list, v.check((all) => all.length > 1, "Add a tag")) });
  assert.deepEqual(service.tag(1, "a"), [1, ["a"]]);
  assert.throws(() => service.tag(1), { message: "Add a tag" });
  assert.throws(() => service.tag(1, "a", 2), { message: "Text (at tags[1])" });
  assert.throws(() => echo({ args: v.object({}) }).service.sync({}), /write args: \[schema\]/);
});

test("async schemas of valibot and zod are awaited", async () => {
  for (const name of [isFree, z.string().refine(async (name) => name !== "root", "Taken")]) {
    const { service, calls } = echo({ args: [name, v.number("Count")] });
    await assert.rejects(service.later("root"), { message: "Taken (at user); Count (at count)" });
    assert.deepEqual(calls, []);
    assert.deepEqual(await service.later("ada", 1), ["ada", 1]);
  }
});

test("an async method rejects on a sync schema, and an async generator is checked at once", async () => {
  await assert.rejects(echo({ args: [v.string()] }).service.later(1), ValidationError);
  const { service } = echo({ args: [v.string()] });
  assert.deepEqual(await service.stream("ada").next(), { value: "ada", done: false });
  assert.throws(() => service.stream(1), ValidationError);
});

test("the caller gets the parsed result, and a bad one is not an expected error", async () => {
  const users = aspect({ get: (user) => user, load: async (user) => user });
  advise(users, validate({ result: v.object({ id: v.number("No id") }) }));
  assert.deepEqual(users.get({ id: 1, hash: "x" }), { id: 1 });
  assert.deepEqual(await users.load({ id: 1, hash: "x" }), { id: 1 });
  const failure = { message: "No id (at result.id)", subject: "result", expected: false };
  assert.throws(() => users.get({ id: "" }), failure);
  await assert.rejects(users.load({ id: "" }), failure);
});

test("an async result schema works on an async method and is refused on a sync one", async () => {
  const users = aspect({ get: () => "root", load: async () => "root" }, {
    name: "Users",
    use: [validate({ result: isFree })],
  });
  await assert.rejects(users.load(), { message: "Taken (at result)" });
  assert.throws(() => users.get(), /Users.get: the schema is async, and the method is not/);
});

test("any Standard Schema works, a function too, and what it throws propagates", async () => {
  const custom = (validate) => Object.assign(() => {}, { "~standard": { validate } });
  const issues = [{ message: "No", path: ["a", { key: 0 }, Symbol("s")] }];
  assert.throws(() => echo({ args: [custom(() => ({ issues }))] }).service.sync({}), {
    issues: [{ path: ["user", "a", 0, "Symbol(s)"], message: "No" }],
  });
  const broken = custom(() => assert.fail("broken"));
  const { service } = echo({ args: [custom(() => Promise.reject(new Error("late"))), broken] });
  await assert.rejects(service.later(), /broken/);
});

test("issues over the limit are counted, and long text is cut", () => {
  const { service } = echo({ args: [v.array(v.string())] });
  assert.throws(() => service.sync(Array(200_000).fill(0)), (error) => {
    assert.deepEqual([error.issues.length, error.omitted], [1000, 199_000]);
    return error.message.endsWith("; and 199990 more");
  });
  const strict = echo({ args: [v.strictObject({})] }).service;
  assert.throws(
    () => strict.sync({ ["k".repeat(1e6)]: 1 }),
    ({ message }) => message.length < 1200,
  );
});

test("wrong options are refused at once", () => {
  assert.throws(() => validate({ arguments: [] }), /may hold .*args.*got "arguments"/);
  assert.throws(() => validate({ args: [] }), /must hold a schema/);
  assert.throws(() => validate({ args: [v.string] }), /Standard Schemas, got a function/);
  assert.throws(() => validate({ result: {} }), /result must be a Standard Schema/);
  assert.throws(() => validate({ result: v.string(), maxIssues: 0 }), /maxIssues must/);
  assert.throws(() => validate({ result: v.string(), redact: "a" }), /redact must be an array/);
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { currentContext, withContext } from "callweave/context";
import { createHttp } from "callweave/http";
import fc from "fast-check";
import { gatedService, serviceOn, testOnEach } from "./support.ts";

testOnEach("in any mix of contexts, each caller gets what the method gives them", (options) => {
  const value = fc.constantFrom(undefined, null, "a", "b", 1, "1", ["a"], { id: "a" }, 'a","b');
  const context = fc.record({ actor: value, tenant: value, url: value }, { requiredKeys: [] });
  const answerTo = ({ actor, tenant, url }) => [actor, tenant, url];
  return fc.assert(
    fc.asyncProperty(fc.array(context, { maxLength: 12 }), async (contexts) => {
      const { service, runs } = serviceOn(options, () => answerTo(currentContext()));
      const callAll = () => Promise.all(contexts.map((each) => withContext(each, service.find)));
      assert.deepEqual(await callAll(), contexts.map(answerTo));
      runs.length = 0;
      assert.deepEqual([await callAll(), runs], [contexts.map(answerTo), []]);
    }),
    { seed: 11, numRuns: 40 },
  );
});

test("requests share a result unless a header that is in the context differs", async () => {
  const { service, runs } = serviceOn({}, () => currentContext().headers["x-tenant"]);
  const handle = createHttp({ headers: ["x-tenant"] })
    .wrap(async () => new Response(await service.find()));
  const tenants = ["north", "south", "north", "south"];
  for (const [index, tenant] of tenants.entries()) {
    const headers = { "x-tenant": tenant, "user-agent": `Agent ${index}` };
    const response = await handle(new Request(`http://localhost/${index}`, { headers }));
    assert.equal(await response.text(), tenant);
  }
  assert.equal(runs.length, 2);
});

test("perActor drops only the actor, and the context option names the other fields", async () => {
  const contexts = [
    { actor: "ada", tenant: 1, locale: "en" },
    { locale: "en", tenant: 1, actor: "ada", delivery: { id: 1 } },
    { actor: "bob", tenant: 1, locale: "en" },
    { actor: "ada", tenant: 2, locale: "en" },
    { actor: "ada", tenant: 1, locale: "de" },
  ];
  const cases = [
    [{}, "11234"],
    [{ perActor: false }, "11123"],
    [{ context: ["tenant"] }, "11231"],
    [{ context: [], perActor: false }, "11111"],
    [{ key: () => "same", scope: () => "all" }, "11234"],
  ];
  for (const [options, expected] of cases) {
    const { service, runs } = serviceOn(options, () => runs.length);
    let answers = "";
    for (const context of contexts) answers += await withContext(context, service.find);
    assert.equal(answers, expected);
  }
});

test("an object in the context counts as it is now", async () => {
  const session = { tenant: "north" };
  const { service } = serviceOn({}, () => session.tenant);
  await withContext({ session }, async () => {
    await service.find();
    session.tenant = "south";
    assert.equal(await service.find(), "south");
  });
});

test("a context that cannot be compared runs the method, and the report has the remedy", async () => {
  for (const context of [{ db: new (class Pool {})() }, { [Symbol("tenant")]: 1 }]) {
    for (const [options, count] of [[{}, 2], [{ context: ["tenant"] }, 1]]) {
      const { service, runs, errors } = serviceOn(options, () => 1);
      await withContext(context, async () => [await service.find(), await service.find()]);
      assert.deepEqual([runs.length, errors.length > 0], [count, count === 2]);
      for (const { message } of errors) assert.match(message, /the context's .* context option$/);
    }
  }
});

test("a signal in the context is one caller's", async () => {
  const { service, gates } = gatedService({});
  const callers = [new AbortController(), new AbortController()];
  const calls = callers.map(({ signal }) => withContext({ signal }, service.find));
  callers[0].abort();
  gates[0].open("half");
  await calls[0];
  gates[1].open("whole");
  assert.equal(await calls[1], "whole");
});

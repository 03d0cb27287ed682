import assert from "node:assert/strict";
import fc from "fast-check";
import { appendAll, at, call, sequences } from "./samples.ts";

export function checkSubjects(check) {
  check("finds by subject and context what a plain filter finds", async (open) => {
    const store = await open();
    const text = fc.constantFrom("a", "a=b", 'a","b', "7", "true", "é\0\ud800", "");
    const value = fc.oneof(text, fc.constantFrom(7, true));
    const contextOf = (values) =>
      fc.dictionary(fc.constantFrom("tenant", "a", "a=b", "requestId"), values, {
        maxKeys: 2,
        noNullPrototype: true,
      });
    const entries = fc.sample(
      fc.record({
        time: fc.nat(9).map(at),
        subjects: fc.array(text, { maxLength: 3 }),
        context: contextOf(fc.oneof(value, value, fc.constantFrom(null, ["a"], { a: "a" }))),
        outcome: fc.constantFrom("return", "throw"),
        durationMs: fc.nat(3),
      }),
      { seed: 3, numRuns: 300 },
    ).map(call);
    await appendAll(store, entries);
    const queries = fc.record({
      subject: text,
      context: contextOf(value),
      outcome: fc.constant("throw"),
      from: fc.constant(at(4)),
      sort: fc.constantFrom("-sequence", "time", "-time", "durationMs"),
      offset: fc.nat(2),
    }, { requiredKeys: [] });
    let found = 0;
    for (const query of fc.sample(queries, { seed: 8, numRuns: 60 })) {
      const { subject, context = {}, outcome, from = "", sort = "sequence", offset = 0 } = query;
      const field = sort.replace("-", "");
      const expected = entries.map((entry, index) => ({ ...entry, sequence: index + 1 }))
        .filter((entry) =>
          (subject === undefined || entry.subjects.includes(subject)) &&
          Object.entries(context).every(([name, wanted]) =>
            typeof entry.context[name] !== "object" && `${entry.context[name]}` === `${wanted}`
          ) && entry.outcome === (outcome ?? entry.outcome) && entry.time >= from
        ).sort((one, other) => one[field] < other[field] ? -1 : +(one[field] > other[field]));
      if (sort !== field) expected.reverse();
      const page = await store.query({ ...query, limit: 5 });
      assert.deepEqual(
        [page.total, sequences(page)],
        [expected.length, sequences({ records: expected.slice(offset, offset + 5) })],
        JSON.stringify(query),
      );
      found += page.records.length;
    }
    assert.ok(found > 100);
    assert.equal((await store.verify()).ok, true);
  });

  check(
    "takes the actor from a context, and never a missing tenant for every tenant",
    async (open) => {
      const store = await open();
      await appendAll(store, [
        call({ actor: "ada", context: { tenant: "acme" } }),
        call({ actor: "bob" }),
      ]);
      assert.deepEqual(sequences(await store.query({ context: { actor: "bob" } })), [2]);
      for (
        const [query, message] of [
          [{ context: { tenant: undefined } }, /context.tenant must be a string, .* got undefined/],
          [{ context: { tenant: { id: 1 } } }, /context.tenant must be a string, .* got an object/],
          [{ context: new Map([["tenant", "acme"]]) }, /context must be an object/],
          [{ context: "tenant=acme" }, /context must be an object/],
          [{ actor: "ada", context: { actor: "bob" } }, /actor is given twice/],
          [{ subject: ["a"] }, /subject must be a string/],
        ]
      ) await assert.rejects(store.query(query), message);
      await assert.rejects(
        store.append(call({ subjects: [7] })),
        /subjects must be a list of strings/,
      );
      const result = JSON.parse("[".repeat(20_000) + "]".repeat(20_000));
      await assert.rejects(store.append(call({ result })), /nested more than 1000 levels deep/);
    },
  );
}

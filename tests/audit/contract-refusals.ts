import assert from "node:assert/strict";
import { at, call, key } from "./samples.ts";

export function checkRefusals(check) {
  check("names what is wrong with a query, an entry or an option", async (open) => {
    const store = await open();
    for (
      const [query, message] of [
        [{ user: "ada" }, /may hold method, type, actor.*, got "user"/],
        [{ outcome: "failed" }, /outcome must be one of return, throw, event, got "failed"/],
        [{ sort: "age" }, /sort must be one of sequence, -sequence/],
        [{ limit: 10_001 }, /limit must be a whole number from 0 to 10000/],
        [{ offset: -1 }, /offset must be a whole number of at least 0/],
        [{ actor: 7 }, /actor must be a string, got 7/],
        [{ from: "01/02/2030" }, /from must be a date such as/],
        [{ from: "2030-02-30" }, /from must be a date/],
        [{ to: "2030-01-31T09:00" }, /to must be .* with its zone/],
        ...["1896080400", "20300131", "20300131090000", "2030-01-31 09:00 CET", "2030-01-31T25:00Z"]
          .map((from) => [{ from }, /from must be .* or epoch milliseconds/]),
        [{ to: new Date(NaN) }, /got an invalid Date/],
        [{ from: at(2), to: at(1) }, /must be before to/],
        [{ signal: AbortSignal.abort(new Error("enough")) }, /enough/],
        [null, /the query must be an object, got null/],
      ]
    ) await assert.rejects(store.query(query), message);
    for (
      const [more, message] of [
        [{ time: "2030-02-30T00:00:00.000Z" }, /time must be like/],
        [{ time: undefined }, /time must be like/],
        [{ outcome: "ok" }, /outcome must be one of/],
        [{ sequence: 9 }, /may hold id, .*, got "sequence"/],
        [{ id: "x".repeat(201) }, /id must be a string of 1 to 200/],
        [{ durationMs: NaN }, /durationMs must be a number/],
        [{ result: "x".repeat(5e6) }, /over the limit of 4 MiB/],
      ]
    ) await assert.rejects(store.append(call(more)), message);
    await assert.rejects(store.verify({ head: "abc" }), /head must be a hash of 64/);
    await assert.rejects(
      open({ key: "hunter2" }),
      ({ message }) => /at least 16 bytes, got 7/.test(message) && !/hunter2/.test(message),
    );
    await assert.rejects(open({ key: [] }), /a key must be a string or bytes/);
    await assert.rejects(open({ secret: key }), /may hold key.*, got "secret"/);
    assert.equal((await store.query()).total, 0);
  });
}

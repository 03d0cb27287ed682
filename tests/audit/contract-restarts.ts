import assert from "node:assert/strict";
import { appendAll, call, calls, key, otherKey } from "./samples.ts";

export function checkRestarts(check) {
  check("continues its chain, and knows its ids, after a restart", async (open) => {
    const first = await open({ key });
    await appendAll(first, calls(600, (index) => ({ id: `event-${index}` })));
    await first.close();
    const second = await open({ key: new TextEncoder().encode(key) });
    await appendAll(second, ["event-0", "event-599", "new"].map((id) => call({ id })));
    assert.deepEqual(await second.verify(), { ok: true, count: 601, head: await second.head() });
  });

  check("refuses to continue with a wrong or missing key, and lets keys rotate", async (open) => {
    const first = await open({ key });
    await first.append(call());
    await first.close();
    await assert.rejects(open({ key: otherKey }), /last record is signed with another key/);
    await assert.rejects(open(), /last record is signed .* but no key was given/);
    const rotated = await open({ key: [otherKey, key] });
    await rotated.append(call());
    assert.equal((await rotated.verify()).count, 2);
    const { firstBad } = await (await open({ key, readOnly: true })).verify();
    assert.deepEqual([firstBad.sequence, firstBad.reason], [2, "key"]);
  });

  check("does not pass or continue unsigned records when given a key", async (open) => {
    const plain = await open();
    await plain.append(call());
    await plain.close();
    await assert.rejects(open({ key }), /last record is not signed, though a key was given/);
    const reading = await open({ key, readOnly: true });
    assert.match((await reading.verify()).firstBad.message, /^Record 1 is not signed/);
    assert.equal(await reading.head(), await plain.head());
    await assert.rejects(reading.append(call()), /opened with readOnly/);
  });
}

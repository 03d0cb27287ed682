import assert from "node:assert/strict";
import { createHash, createHmac } from "node:crypto";
import { test } from "node:test";
import fc from "fast-check";
import { createSha256 } from "../../src/audit/sha256.ts";

function assertAgrees(key, texts) {
  const hash = createSha256(key);
  for (const text of texts) {
    const native = key ? createHmac("sha256", key) : createHash("sha256");
    assert.equal(hash(text), native.update(text).digest("hex"));
  }
}

test("our SHA-256 and HMAC agree with node:crypto at every length round a block's end", () => {
  const texts = Array.from({ length: 200 }, (_, length) => "x".repeat(length));
  assertAgrees(undefined, [...texts, "日".repeat(300_000), "lone\ud800", ...texts.toReversed()]);
  for (const length of [16, 63, 64, 65, 119, 120, 500]) {
    assertAgrees(Uint8Array.from({ length }, (_, index) => 255 - index), texts);
  }
});

test("our SHA-256 and HMAC agree with node:crypto on any key and texts", () => {
  const key = fc.option(fc.uint8Array({ minLength: 16, maxLength: 200, size: "max" }), {
    nil: undefined,
  });
  const texts = fc.array(fc.string({ unit: "binary", maxLength: 300, size: "max" }), {
    maxLength: 4,
  });
  fc.assert(fc.property(key, texts, assertAgrees), { seed: 2, numRuns: 200 });
});

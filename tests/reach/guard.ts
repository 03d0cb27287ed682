import assert from "node:assert/strict";

export function denyCall() {
  throw new Error("denied");
}
export const deny = { before: denyCall };

export const assertDenied = (call) => assert.throws(call, /denied/);
export const assertRefused = (setUp, message) =>
  assert.throws(setUp, { name: "TypeError", message });

/** An aspect that notes each call as `name.method`. */
export function noting(options = {}) {
  const calls = [];
  return {
    calls,
    note: { ...options, before: ({ name, method }) => calls.push(`${name}.${method}`) },
  };
}

/** Refuses bad input. Only the type of `value` is shown, since the value may be a secret. */
export function ensure(ok: unknown, action: string, expected: string, value: unknown): asserts ok {
  if (ok) return;
  const received = value === null ? "null" : typeof value;
  throw new TypeError(`Cannot ${action}: expected ${expected}, got ${received}`);
}

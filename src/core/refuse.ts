/** `reason` completes "Cannot ...". */
export function refuse(reason: string): never {
  throw new TypeError(`Cannot ${reason}`);
}

/** Refuses bad input. Only the type of `value` is shown, since the value may be a secret. */
export function ensure(ok: unknown, expected: string, value: unknown): asserts ok {
  if (!ok) refuse(`use this ${value === null ? "null" : typeof value}: expected ${expected}`);
}

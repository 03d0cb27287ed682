/** Whether `error` is part of normal work, such as bad input, and not a fault. */
export function isMarkedExpected(error: unknown): boolean {
  return (error as { expected?: unknown } | undefined)?.expected === true;
}

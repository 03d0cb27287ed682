/** A value as an error message shows it. */
export function describe(value: unknown): string {
  if (typeof value === "string") {
    return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  }
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Promise) return "a promise (is an await missing?)";
  if (value instanceof Date) return Number.isNaN(+value) ? "an invalid Date" : value.toISOString();
  return Array.isArray(value) ? "an array" : "an object";
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** The error for a value that breaks a rule. */
export const refusal = (action: string, rule: string, value: unknown): TypeError =>
  new TypeError(`Cannot ${action}: ${rule}, got ${describe(value)}`);

/** A misspelled filter would widen a query, and a misspelled `key` would leave records unsigned. */
export function checkNames(action: string, options: unknown, known: readonly string[]): void {
  if (!isRecord(options) || options instanceof Promise) {
    throw refusal(action, "expected an object", options);
  }
  for (const name in options) {
    if (known.includes(name)) continue;
    throw new TypeError(`Cannot ${action}: ${describe(name)} is not one of ${known.join(", ")}`);
  }
}

export function checkCount(
  action: string,
  name: string,
  value: unknown,
  min: number = 1,
  max: number = 2 ** 53,
): void {
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) return;
  const range = max === 2 ** 53 ? `of at least ${min}` : `from ${min} to ${max}`;
  throw refusal(action, `${name} must be a whole number ${range}`, value);
}

export function checkOptional(
  action: string,
  name: string,
  value: unknown,
  type: "string" | "boolean" | "function",
): void {
  const actual = typeof value;
  if (value !== undefined && actual !== type) {
    throw refusal(action, `${name} must be a ${type}`, value);
  }
}

export const messageOf = (error: unknown): string =>
  error instanceof Error ? error.message || codeOf(error) || error.name : describe(error);

export const codeOf = (error: unknown): string | undefined =>
  (error as { code?: string } | undefined)?.code;

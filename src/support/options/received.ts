/** Describes a wrong value. */
export type Show = (value: unknown) => string;

/** A misspelled name, a date or an IP address. Keys, tokens and URLs have other marks in them. */
const harmless = /^(?:[a-z_$. -]{1,32}|\d{1,4}(?:[-.:/T +]\d{0,4}){0,8}Z?)$/i;

/**
 * A wrong value for an error message. It may be a secret in the wrong place, so no text is quoted,
 * and no number that is long enough for a PIN.
 */
export function received(value: unknown): string {
  if (typeof value === "string") return value ? "a string" : "an empty string";
  if (typeof value === "bigint") return "a bigint";
  if (Number.isInteger(value) && (value as number) >= 1000) return "a number";
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Promise) return "a promise (is an await missing?)";
  if (value instanceof Date) return Number.isNaN(+value) ? "an invalid Date" : value.toISOString();
  return Array.isArray(value) ? "an array" : "an object";
}

/** The same where a name or the like was wanted, so that a typing error can be seen. */
export function receivedWord(value: unknown): string {
  return typeof value === "string" && harmless.test(value) ? `"${value}"` : received(value);
}
